"""Draw COUNT surveys of each family into OUT/FAMILY-SEED, from the seed FIRST on. Needs eikonalfm.

With no family named, those of the section `ground` are drawn.
"""

from pathlib import Path

import click
from surveys.families import FAMILIES, UNTIDY, draw


@click.command(help=__doc__, epilog=f"Families: {', '.join(FAMILIES)}.")
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.argument("first", type=click.IntRange(min=0))
@click.argument("count", type=click.IntRange(min=1))
@click.argument("families", nargs=-1, type=click.Choice(list(FAMILIES)), metavar="[FAMILY]...")
def main(out: Path, first: int, count: int, families: tuple[str, ...]) -> None:
    for name in families or UNTIDY:
        for seed in range(first, first + count):
            click.echo(draw(name, seed, out))


if __name__ == "__main__":
    main()
