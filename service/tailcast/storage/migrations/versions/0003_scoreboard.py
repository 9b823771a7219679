"""The tables of the scoreboard."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Create them."""
    op.create_table(
        "score_sums",
        *_required(sa.Text, "station", "variable"),
        *_required(sa.BigInteger, "day"),
        *_required(sa.Text, "model", "stage"),
        *_required(sa.Boolean, "served", "final", "flagged"),
        *_required(sa.Text, "model_name"),
        *_required(sa.LargeBinary, "totals", "bins"),
        sa.PrimaryKeyConstraint(
            "station", "variable", "day", "model", "stage", "served", "final", "flagged"
        ),
    )
    op.create_index("score_sums_by_day", "score_sums", ["day", "station"])
    op.create_table(
        "worst_misses",
        *_required(sa.BigInteger, "day"),
        *_required(sa.Text, "station", "variable"),
        *_required(sa.BigInteger, "issued"),
        *_required(sa.SmallInteger, "lead_hours"),
        *_required(sa.Boolean, "flagged"),
        *(sa.Column(name, sa.Double) for name in ("crps", "observed", "low", "median", "high")),
        sa.PrimaryKeyConstraint("day", "station", "variable"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "verified_days",
        sa.Column("day", sa.BigInteger, primary_key=True),
        *_required(sa.BigInteger, "reports", "issues"),
    )
    op.create_table(
        "verified_hours",
        *_required(sa.BigInteger, "day"),
        *_required(sa.Text, "station"),
        *_required(sa.LargeBinary, "marks"),
        sa.PrimaryKeyConstraint("day", "station"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "reports",
        *_required(sa.Text, "id", "kind"),
        *_required(sa.BigInteger, "first_day", "last_day", "created"),
        *_required(sa.Text, "verdict"),
        *_required(sa.LargeBinary, "json", "html"),
        sa.PrimaryKeyConstraint("id"),
    )


def _required(kind: type, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]
