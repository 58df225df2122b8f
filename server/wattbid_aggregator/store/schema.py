"""The tables as they are now. A change here needs a revision in migrations/versions."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, MetaData, String, Table, Text

metadata = MetaData()

secrets = Table(
    "secrets",
    metadata,
    Column("name", String(40), primary_key=True),
    Column("value", Text, nullable=False),
)

devices = Table(
    "devices",
    metadata,
    Column("id", String(40), primary_key=True),
    Column("name", Text, nullable=False),
    Column("kind", String(20), nullable=False),
    Column("rated_w", Integer, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("enrolled", BigInteger, nullable=False),
    Column("revoked", BigInteger),
    Column("member", String(40), nullable=False, server_default="", index=True),
    Column("feeder", String(40), nullable=False, server_default=""),
    Column("pbkdf2_hash", Text, nullable=False, server_default=""),
    Column("waiting_password", Text),  # until a managed Mosquitto has it: a running one takes no hash
)

# How often a table has been changed, so that a running site need not read a large one to find out.
changes = Table(
    "changes",
    metadata,
    Column("name", String(20), primary_key=True),
    Column("count", BigInteger, nullable=False),
)

# The primary key is what stops a period from ever having two prices.
results = Table(
    "results",
    metadata,
    Column("period", BigInteger, primary_key=True, autoincrement=False),
    Column("period_s", Integer, nullable=False),
    Column("price_micro", Integer, nullable=False),
    Column("cutoff_micro", Integer, nullable=False),
    Column("cutoff_tie", Integer, nullable=False),
    Column("supply_price_micro", Integer, nullable=False),
    Column("bid_count", Integer, nullable=False),
    Column("cap_kw", Double),
    Column("margin_kw", Double, nullable=False),
    Column("generation_kw", Double, nullable=False),
    Column("unresponsive_kw", Double, nullable=False),
    Column("cleared_kw", Double, nullable=False),
    Column("shortfall_kw", Double, nullable=False),
    Column("thermostat_kw", Double, nullable=False),
    Column("price_sigmas", Double, nullable=False),
    # Filled in once the period's readings are in.
    Column("actual_kw", Double),
    Column("error_kw", Double),
    Column("bid_error_kw", Double),
    Column("unexplained_kw", Double),
)

feeder_results = Table(
    "feeder_results",
    metadata,
    Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
    Column("feeder", String(40), primary_key=True),
    Column("price_micro", Integer, nullable=False),
    Column("cutoff_micro", Integer, nullable=False),
    Column("cutoff_tie", Integer, nullable=False),
    Column("cap_kw", Double),
    Column("cleared_kw", Double),
)

# The concentrators whose curves were in an auction. They add their bids once they have heard its result.
curves = Table(
    "curves",
    metadata,
    Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
    Column("concentrator", String(40), primary_key=True),
    Column("bid_count", Integer, nullable=False),
)

bids = Table(
    "bids",
    metadata,
    Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
    Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
    Column("message", Text, nullable=False),
    Column("awarded_w", Double, nullable=False),
)

readings = Table(
    "readings",
    metadata,
    Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
    Column("period", BigInteger, primary_key=True, index=True),
    Column("period_s", Integer, nullable=False),
    Column("mean_w", Integer, nullable=False),
    Column("total_wh", BigInteger),
    Column("received", BigInteger, nullable=False),
)

# Only in PostgreSQL, where triggers keep it.
reading_counts = Table(
    "reading_counts",
    MetaData(),
    Column("period", BigInteger, primary_key=True),
    Column("count", BigInteger, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("loaded", BigInteger, primary_key=True),
    Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
    Column("message", Text, nullable=False),
)

# A row for each run. A day's plan is that of its latest run with a cost.
plans = Table(
    "plans",
    metadata,
    Column("run", BigInteger, primary_key=True, autoincrement=False),
    Column("start", BigInteger, nullable=False, index=True),
    Column("slot_s", Integer, nullable=False),
    Column("mechanism", String(20), nullable=False),
    Column("finished", BigInteger),
    # Filled in once a plan stands.
    Column("cost", Double),
    Column("gamma", Double),
    Column("details", Text),
)

schedules = Table(
    "schedules",
    metadata,
    Column("run", BigInteger, ForeignKey("plans.run"), primary_key=True),
    Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
    Column("kwh", Text, nullable=False),
)

drops = Table(
    "drops",
    metadata,
    Column("kind", String(20), primary_key=True),
    Column("reason", String(20), primary_key=True),
    Column("count", BigInteger, nullable=False),
)

# Rows of the next three tables are only ever added.
billed_days = Table(
    "billed_days",
    metadata,
    Column("start", BigInteger, primary_key=True, autoincrement=False),
    Column("stop", BigInteger, nullable=False),
    Column("date", String(10), nullable=False),
    Column("terms", Text, nullable=False),
)

# A day's first row settles it, and later ones correct it. Of two writers, only one gets the next number.
settlements = Table(
    "settlements",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("start", BigInteger, ForeignKey("billed_days.start"), nullable=False, index=True),
    Column("settled", BigInteger, nullable=False),
    Column("reading_count", BigInteger, nullable=False),
    Column("device_count", Integer, nullable=False),
)

ledger = Table(
    "ledger",
    metadata,
    Column("number", BigInteger, ForeignKey("settlements.number"), primary_key=True),
    Column("account", String(40), primary_key=True),
    Column("device_id", String(40), primary_key=True),
    Column("item", String(20), primary_key=True),
    Column("amount", BigInteger, nullable=False),
)

# Gaps that reach beyond a billed day: a reading between the two periods would change that day.
open_gaps = Table(
    "open_gaps",
    metadata,
    Column("start", BigInteger, ForeignKey("billed_days.start"), primary_key=True),
    Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
    Column("last_period", BigInteger, primary_key=True),
    Column("next_period", BigInteger, nullable=False),
)
