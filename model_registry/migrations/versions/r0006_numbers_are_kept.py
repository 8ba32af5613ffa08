"""Refuse a deleted version's number, which a release from before deletions would use again."""

from alembic import op

revision = "0006"
down_revision = "0005"

_IS_REUSED = "EXISTS (SELECT 1 FROM deletions WHERE name = NEW.name AND version >= NEW.version)"
_WHY = "'That version number has been used. Upgrade this process of tailquote.'"
_TRIGGER = "CREATE TRIGGER keep_version_numbers BEFORE INSERT ON model_versions FOR EACH ROW"


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"{_TRIGGER} WHEN {_IS_REUSED} BEGIN SELECT RAISE(ABORT, {_WHY}); END")
        return
    op.execute(
        "CREATE FUNCTION keep_version_numbers() RETURNS trigger LANGUAGE plpgsql "
        f"SET search_path FROM CURRENT AS $$ BEGIN IF {_IS_REUSED} THEN "
        f"RAISE integrity_constraint_violation USING MESSAGE = {_WHY}; END IF; RETURN NEW; END $$"
    )
    op.execute(f"{_TRIGGER} EXECUTE FUNCTION keep_version_numbers()")
