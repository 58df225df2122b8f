"""A tally of each period's readings, kept by PostgreSQL, which is too slow at counting them every hour."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    if op.get_bind().dialect.name != "postgresql":
        return
    op.execute("CREATE TABLE reading_counts (period bigint PRIMARY KEY, count bigint NOT NULL)")
    op.execute("""
        CREATE FUNCTION count_readings() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            INSERT INTO reading_counts
            SELECT period, count(*) * TG_ARGV[0]::int FROM changed GROUP BY period ORDER BY period
            ON CONFLICT (period) DO UPDATE SET count = reading_counts.count + excluded.count;
            RETURN NULL;
        END $$
    """)
    for change, rows, sign in (("insert", "NEW", 1), ("delete", "OLD", -1)):
        op.execute(f"""
            CREATE TRIGGER count_{change} AFTER {change} ON readings REFERENCING {rows} TABLE AS changed
            FOR EACH STATEMENT EXECUTE FUNCTION count_readings('{sign}')
        """)
    op.execute("INSERT INTO reading_counts SELECT period, count(*) FROM readings GROUP BY period")
