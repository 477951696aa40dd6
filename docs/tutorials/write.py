"""Write each of the library's tutorials as a page, from its script in demos/.

./run python docs/tutorials/write.py
"""

import re
from pathlib import Path

HERE = Path(__file__).resolve().parent
# By script: its picture, and what that shows.
PICTURES = {
    "paper_disk": ("disk", "The recovered disk under the wave's fronts"),
    "unknown_velocities": ("velocities", "The chance of body on the refined mesh, and the drawn slownesses"),
    "gmsh_seam": ("seam", "A faulted seam without and with the regulariser"),
    "parallel_3d": ("bodies", "Two recovered bodies and the true balls"),
    "joint_resistivity": ("resistivity", "Two lenses from the picks alone, and with the currents"),
}
# Code stands between `# +` and `# -`, or else in one paragraph. Any other comment is prose.
_PART = re.compile(
    r"^# \+\n(?P<cell>(?s:.*?))^# -\n|(?P<prose>(?:^#.*\n)+)|(?P<lines>(?:^.+\n)+)", re.MULTILINE
)


def page(name: str) -> str:
    parts = []
    for part in _PART.finditer((HERE.parents[1] / "demos" / f"{name}.py").read_text()):
        if part["prose"]:
            prose = re.sub(r"^# ?", "", part["prose"], flags=re.MULTILINE).strip()
            parts.append(re.sub(r"\$\$ (.*?) \$\$", r"```math\n\1\n```", prose, flags=re.DOTALL))
        else:
            parts.append(f"```python\n{(part['cell'] or part['lines']).strip()}\n```")
    picture, caption = PICTURES[name]
    parts.append(f"![{caption}](../pictures/{picture}.png)")
    parts.append(f"This page is written from [`demos/{name}.py`](../../demos/{name}.py).")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    for each in PICTURES:
        (HERE / f"{each}.md").write_text(page(each))
