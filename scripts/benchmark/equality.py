"""The benchmark's own comparison of two databases, which owes nothing to mysync's checksum."""

from collections import defaultdict
from dataclasses import dataclass

from .processes import Failure, in_parallel
from .servers import Rows, Server


@dataclass(frozen=True)
class Fingerprint:
    columns: Rows
    indexes: Rows  # so that nobody wins by leaving them out
    rows: int
    digest: int


def _by_table(server: Server, query: str) -> dict[str, Rows]:
    tables: dict[str, Rows] = defaultdict(list)
    for table, *rest in server.rows(query):
        tables[table].append(tuple(rest))
    return tables


def columns_of(server: Server, database: str) -> dict[str, Rows]:
    return _by_table(server, f"""
        SELECT table_name, column_name, column_type, is_nullable, collation_name
        FROM information_schema.columns WHERE table_schema = '{database}'
        ORDER BY ordinal_position""")


def fingerprints(server: Server, database: str) -> dict[str, Fingerprint]:
    columns = columns_of(server, database)
    indexes = _by_table(server, f"""
        SELECT table_name, index_name, non_unique, column_name
        FROM information_schema.statistics WHERE table_schema = '{database}'
        ORDER BY index_name, seq_in_index""")

    def scan(table: str) -> Fingerprint:
        # The lengths keep NULL apart from '', and one column from the next.
        row = ", ".join(f"IFNULL(LENGTH({name}), -1), CAST({name} AS BINARY)"
                        for name, *_ in columns[table])
        digest = f"CAST(CONV(LEFT(SHA2(CONCAT_WS(',', {row}), 256), 15), 16, 10) AS UNSIGNED)"
        count, total = server.rows(f"SELECT COUNT(*), SUM({digest}) FROM {database}.{table}")[0]
        return Fingerprint(columns[table], indexes[table], count, int(total or 0))

    return dict(zip(columns, in_parallel(scan, columns)))


def require_equal(source: dict[str, Fingerprint], target: dict[str, Fingerprint]) -> None:
    if not source:
        raise Failure("the source has no tables to compare")
    if odd := source.keys() ^ target.keys():
        raise Failure(f"THE TARGET DIFFERS: only one side has {min(odd)}")
    for table in source:
        for part, wanted in vars(source[table]).items():
            if (found := getattr(target[table], part)) != wanted:
                raise Failure(f"THE TARGET DIFFERS in the {part} of {table}: {found}, not {wanted}")
