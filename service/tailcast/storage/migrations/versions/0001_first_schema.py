"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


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
        "alert_outbox",
        sa.Column("rule", KEY, nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("next_attempt", sa.BigInteger(), nullable=False),
        sa.Column("attempts", sa.BigInteger(), nullable=False),
        sa.Column("last_error", sa.Text()),
        sa.PrimaryKeyConstraint("rule", "position"),
    )
    op.create_index("alert_outbox_by_id", "alert_outbox", ["id"], unique=True)
    op.create_table(
        "alert_rules",
        sa.Column("id", KEY, nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("last_message", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "alert_states",
        sa.Column("rule", KEY, nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("firing", sa.Boolean(), nullable=False),
        sa.Column("stale", sa.Boolean(), nullable=False),
        sa.Column("flagged", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("rule", "station"),
    )
    op.create_table(
        "api_keys",
        sa.Column("digest", KEY, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("scopes", sa.Text(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("revoked", sa.BigInteger()),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "best_tracks",
        sa.Column("storm", KEY, nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("wind", sa.Double(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("storm", "time", "revision"),
    )
    op.create_table(
        "blends",
        sa.Column("model", KEY, nullable=False),
        sa.Column("part", KEY, nullable=False),
        sa.Column("learnt_to", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("model", "part"),
    )
    op.create_table(
        "cyclone_forecasts",
        sa.Column("storm", KEY, nullable=False),
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("storm", "issued"),
    )
    op.create_table(
        "edition",
        sa.Column("id", sa.SmallInteger(), autoincrement=False, nullable=False),
        sa.Column("word", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "feeds",
        sa.Column("name", KEY, nullable=False),
        sa.Column("stale_after_seconds", sa.Integer(), nullable=False),
        sa.Column("due", sa.BigInteger(), nullable=False),
        sa.Column("checked", sa.BigInteger()),
        sa.Column("succeeded", sa.BigInteger()),
        sa.Column("newest", sa.BigInteger()),
        sa.Column("failed", sa.BigInteger()),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("notes", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "forecasts",
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("model", KEY, nullable=False),
        sa.Column("stage", KEY, nullable=False),
        sa.Column("variable", KEY, nullable=False),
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
        sa.Column("station", KEY, nullable=False),
        sa.Column("source", KEY, nullable=False),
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
        sa.Column("station", KEY, nullable=False),
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("model", KEY, nullable=False),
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
        sa.Column("version", KEY, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("card", sa.Text(), nullable=False),
        sa.Column("graph", sa.LargeBinary(), nullable=False),
        sa.Column("shadow", sa.Boolean(), nullable=False),
        sa.Column("added", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("version"),
    )
    op.create_table(
        "observations",
        sa.Column("station", KEY, nullable=False),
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
        "packed_days",
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("hours", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("day"),
    )
    if op.get_context().dialect.name == "postgresql":  # compressed, it is too slow to read
        op.execute("ALTER TABLE packed_days ALTER hours SET STORAGE EXTERNAL")
    op.create_table(
        "patches",
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("source", KEY, nullable=False),
        sa.Column("run", sa.BigInteger(), nullable=False),
        sa.Column("digest", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("available", sa.BigInteger(), nullable=False),
        sa.Column("stations", sa.Text(), nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("time", "source", "run", "digest"),
    )
    op.create_table(
        "reports",
        sa.Column("id", KEY, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("first_day", sa.BigInteger(), nullable=False),
        sa.Column("last_day", sa.BigInteger(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("json", sa.LargeBinary(), nullable=False),
        sa.Column("html", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "score_sums",
        sa.Column("station", KEY, nullable=False),
        sa.Column("variable", KEY, nullable=False),
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("model", KEY, nullable=False),
        sa.Column("stage", KEY, nullable=False),
        sa.Column("served", sa.Boolean(), nullable=False),
        sa.Column("final", sa.Boolean(), nullable=False),
        sa.Column("flagged", sa.Boolean(), nullable=False),
        sa.Column("model_name", sa.Text(), nullable=False),
        sa.Column("totals", sa.LargeBinary(), nullable=False),
        sa.Column("bins", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint(
            "station", "variable", "day", "model", "stage", "served", "final", "flagged"
        ),
    )
    op.create_index("score_sums_by_day", "score_sums", ["day", "station"])
    op.create_table(
        "stations",
        sa.Column("station", KEY, nullable=False),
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
    op.create_table(
        "tokens",
        sa.Column("name", KEY, nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("expires", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "verified_days",
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("reports", sa.BigInteger(), nullable=False),
        sa.Column("issues", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("day"),
    )
    op.create_table(
        "verified_hours",
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("marks", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("day", "station"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "worst_misses",
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("variable", KEY, nullable=False),
        sa.Column("issued", sa.BigInteger(), nullable=False),
        sa.Column("lead_hours", sa.SmallInteger(), nullable=False),
        sa.Column("flagged", sa.Boolean(), nullable=False),
        sa.Column("crps", sa.Double()),
        sa.Column("observed", sa.Double()),
        sa.Column("low", sa.Double()),
        sa.Column("median", sa.Double()),
        sa.Column("high", sa.Double()),
        sa.PrimaryKeyConstraint("day", "station", "variable"),
        sqlite_with_rowid=False,
    )
