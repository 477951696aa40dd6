"""The command `ftt` with TAO switched off: no descent from a flat start, and no finish of the winner."""

from unittest.mock import patch

from ftt_dolfinx.cli.main import script

if __name__ == "__main__":
    with (
        patch("ftt_dolfinx.search.loop.from_flat_start", lambda *_: ()),
        patch("ftt_dolfinx.inversion.stages.sharpened", lambda searcher, state: state),
    ):
        raise SystemExit(script())
