"""The pictures beside a spec file, which go with its study."""

import sys
from pathlib import Path
from typing import Any

from firstmover.cli.common.output import harmless


def with_pictures(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Add each file that the study's Markdown shows. None outside the folder is read."""
    study = document.get("study")
    if not (isinstance(study, dict) and isinstance(study.get("images", {}), dict)):
        return document  # The server will say what is wrong.
    texts = {name: str(study.get(name, "")) for name in ("instructions", "consent")}
    if not any("![" in text for text in texts.values()):
        return document

    from firstmover.game.study import Study
    from firstmover.web.follower.text import missing_images

    images = study.setdefault("images", {})
    for name in missing_images(Study.model_construct(None, images=images, **texts)):
        file = (folder / name).resolve()
        if file.is_relative_to(folder.resolve()) and file.is_file():
            images[name] = file
        else:
            problem = f"{name} is not in the spec's folder, so the page will not show it"
            print("firstmover:", harmless(problem), file=sys.stderr)
    return document
