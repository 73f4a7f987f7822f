"""Read and write field data.

`formats` turns bytes into cells, `sheet` finds the role of each column, and `layouts`
turns the roles into a survey. Each imports only from those before it.
"""

from typing import TYPE_CHECKING

from fishlearn._utils._lazy import lazy_exports

if TYPE_CHECKING:
    from fishlearn.io._read import RefusedSheet as RefusedSheet
    from fishlearn.io._read import read_survey as read_survey
    from fishlearn.io._site_size import with_site_size as with_site_size
    from fishlearn.io._standards import read_standards as read_standards
    from fishlearn.io._survey import Survey as Survey
    from fishlearn.io.formats._inp import read_inp as read_inp
    from fishlearn.io.formats._inp import write_inp as write_inp
    from fishlearn.io.formats._results import to_csv as to_csv
    from fishlearn.io.formats._results import to_json as to_json
    from fishlearn.io.formats._results import write_whole as write_whole
    from fishlearn.io.layouts._reading import means_no_fish as means_no_fish
    from fishlearn.io.layouts._registry import LAYOUT_NAMES as LAYOUT_NAMES
    from fishlearn.io.layouts._sites import names_a_place as names_a_place
    from fishlearn.io.sheet._headers import length_type as length_type

_HOMES = {
    "_read": ["RefusedSheet", "read_survey"],
    "_site_size": ["with_site_size"],
    "_standards": ["read_standards"],
    "_survey": ["Survey"],
    "formats._inp": ["read_inp", "write_inp"],
    "formats._results": ["to_csv", "to_json", "write_whole"],
    "sheet._headers": ["length_type"],
    "layouts._reading": ["means_no_fish"],
    "layouts._sites": ["names_a_place"],
    "layouts._registry": ["LAYOUT_NAMES"],
}

__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_exports(__name__, _HOMES)
