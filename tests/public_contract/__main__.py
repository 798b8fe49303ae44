"""Record additions to the public contract. It refuses to drop a promise."""

import sys
import tempfile
from pathlib import Path

from tests.public_contract.listing import lacking, offered, store, stored

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        now, promised = offered(Path(folder)), stored()
    if broken := lacking(promised, now):
        sys.exit("\n".join(["Nothing was recorded, because these promises are broken:", *broken]))
    # Old lines keep their places, so that a change of this file shows only additions.
    store({subject: list(dict.fromkeys([*promised.get(subject, []), *lines])) for subject, lines in now.items()})
    sys.stdout.writelines(f"Added {line}\n" for line in lacking(now, promised))
