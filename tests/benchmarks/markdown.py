"""Printing a table for the manual."""


def print_table(title, rows):
    header, *body = ([str(cell) for cell in row] for row in rows)
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *body):
        print(f"| {' | '.join(row)} |", flush=True)
