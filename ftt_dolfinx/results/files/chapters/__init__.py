"""The report's chapters. Each has a function here, and a template of the same name in ../templates.

The function takes a record and gives its template's variables, or None if the chapter does not apply.
A chart among them is begun at once, and the template waits for it where it is embedded.
A template also sees `summary`, the layout's `words`, the `pictures` of the result folder, and `most_rows`.
"""

from typing import Any

type Chapter = dict[str, Any] | None

MOST_ROWS = 20
