"""`adma init`: copies the template of a study into a folder."""

from pathlib import Path

from adma.errors import InputError

# The templates' names are disguised, so that git and DVC do not act on them in adma's own repository.
TEMPLATES = Path(__file__).with_name("study_template")


def write_study(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files that were written, and those that were left alone since they exist with other content."""
    contents = {
        folder
        / template.parent.relative_to(TEMPLATES)
        / template.stem.replace("dot-", "."): template.read_bytes()
        for template in sorted(TEMPLATES.rglob("*.template"))
    }
    for parent in {parent for file in contents for parent in file.parents}:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file, where the study needs a folder. Choose another FOLDER.")
    written, kept = [], []
    for file, content in contents.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            with file.open("xb") as new:
                new.write(content)
            written.append(file)
        except FileExistsError:
            if not file.is_file() or file.read_bytes() != content:
                kept.append(file)
    return written, kept
