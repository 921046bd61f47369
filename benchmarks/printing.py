"""Printing benchmark tables."""


def percent(fraction):
    return "none" if fraction is None else f"{100 * fraction:.4f}%"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
