"""Commands for model bundles."""

from typing import Annotated

from typer import Argument, Context, Typer

app = Typer()


@app.callback(invoke_without_command=True)
def models(context: Context) -> None:
    """List and inspect models.

    Example: tailcast models
    """
    if context.invoked_subcommand is None:
        list_models()


@app.command("list")
def list_models() -> None:
    """List the models.

    Example: tailcast models list
    """
    from tailcast.inference.bundle import load_card
    from tailcast.inference.shipped import shipped

    for card in map(load_card, shipped().values()):
        print(f"{card.name}  {card.version}  {', '.join(card.outputs)}")


@app.command()
def inspect(model: Annotated[str, Argument(help="A model's name or a bundle's folder.")]) -> None:
    """Check a bundle and print its card.

    Example: tailcast models inspect portable
    """
    from tailcast.inference.shipped import find_bundle

    print(find_bundle(model).card.model_dump_json(indent=2))
