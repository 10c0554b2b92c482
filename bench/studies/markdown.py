"""Prints a study's tables as its page shows them."""


def print_table(title, heading, rows):
    print(f"\n{title}\n")
    for cells in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
