"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    """Create every table."""
    op.create_table(
        "activations",
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("since", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("step"),
    )
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("revoked", sa.BigInteger()),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "blends",
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("learnt_to", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("model", "part"),
    )
    op.create_table(
        "forecasts",
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("variable", sa.Text(), nullable=False),
        sa.Column("lead_hours", sa.SmallInteger(), nullable=False),
        sa.Column("window_hours", sa.SmallInteger(), nullable=False),
        sa.Column("law", sa.Text(), nullable=False),
        sa.Column("parameters", sa.LargeBinary(), nullable=False),
        sa.Column("resolution", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint(
            "issued", "station", "model", "stage", "variable", "lead_hours", "window_hours"
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "guidance",
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("available", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.BigInteger()),
        sa.Column("wind_speed", sa.Double()),
        sa.Column("wind_gust", sa.Double()),
        sa.Column("wind_direction", sa.Double()),
        sa.Column("precipitation", sa.Double()),
        sa.Column("temperature", sa.Double()),
        sa.Column("relative_humidity", sa.Double()),
        sa.Column("pressure", sa.Double()),
        sa.PrimaryKeyConstraint("time", "station", "source", "available"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "issues",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("model_name", sa.Text(), nullable=False),
        sa.Column("cycle", sa.Text(), nullable=False),
        sa.Column("cutoff", sa.BigInteger(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("served", sa.Boolean(), nullable=False),
        sa.Column("flagged", sa.Boolean(), nullable=False),
        sa.Column("context", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("station", "issued", "model"),
    )
    op.create_index("issues_by_time", "issues", ["issued"])
    op.create_table(
        "models",
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("card", sa.Text(), nullable=False),
        sa.Column("graph", sa.LargeBinary(), nullable=False),
        sa.Column("shadow", sa.Boolean(), nullable=False),
        sa.Column("added", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("version"),
    )
    op.create_table(
        "observations",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("period", sa.SmallInteger(), nullable=False),
        sa.Column("revision", sa.SmallInteger(), nullable=False),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("wind_speed", sa.Double()),
        sa.Column("wind_gust", sa.Double()),
        sa.Column("wind_direction", sa.Double()),
        sa.Column("precipitation", sa.Double()),
        sa.Column("temperature", sa.Double()),
        sa.Column("relative_humidity", sa.Double()),
        sa.Column("pressure", sa.Double()),
        sa.PrimaryKeyConstraint("station", "time", "period", "revision"),
    )
    op.create_index("observations_by_time", "observations", ["time"])
    op.create_table(
        "stations",
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("latitude", sa.Double()),
        sa.Column("longitude", sa.Double()),
        sa.Column("altitude", sa.Double()),
        sa.Column("wind_averaging", sa.Double()),
        sa.Column("wind_resolution", sa.Double()),
        sa.Column("precipitation_resolution", sa.Double()),
        sa.Column("gust_censored", sa.Double()),
        sa.PrimaryKeyConstraint("station"),
    )
