"""Commands for API keys."""

from typing import Annotated

from typer import Argument, Typer

from tailcast.cli import options as shared

app = Typer(no_args_is_help=True, help="Create, list and revoke the API keys that writes need.")
Name = Annotated[str, Argument(help="What the key is for.")]


@app.command()
def create(name: Name) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again.

    Example: tailcast keys create quay-logger
    """
    from tailcast.storage import keys

    with shared.open_database().writing("keys") as connection:
        key = keys.create(connection, name)
    print(key)


@app.command("list")
def list_keys() -> None:
    """List the keys that work.

    Example: tailcast keys list
    """
    from tailcast.clock import iso
    from tailcast.storage import keys

    with shared.open_database().reading() as connection:
        for name, created in keys.live(connection).itertuples(index=False):
            print(f"{iso(created)}  {name}")


@app.command()
def revoke(name: Name) -> None:
    """Stop a key from working, at once.

    Example: tailcast keys revoke quay-logger
    """
    from tailcast.storage import keys

    with shared.open_database().writing("keys") as connection:
        keys.revoke(connection, name)
    print(f"Revoked {name}.")
