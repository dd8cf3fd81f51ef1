"""The examples in the manual and the docstrings run, and the manual's links lead somewhere."""

import re

import pytest

from support import ROOT, launch

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """Of its headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


EXAMPLES = {f"{page.stem}-{number}": code for page in PAGES for number, code in enumerate(examples(page), 1)}


def run_examples(ranks):
    """In one job, since starting it takes longer than an example. Each has its own namespace."""
    script = f"for name, code in {EXAMPLES!r}.items(): exec(compile(code, name, 'exec'), {{'__name__': '__main__'}})"
    job = launch("-W", "error", "-c", script, ranks=ranks)
    assert job.returncode == 0, job.stderr


def test_examples():
    run_examples(ranks=None)


def test_the_warning_of_doubt_can_be_filtered_alone():
    """Under -W error, by the manual's own recipes. The singular pencil stands for every other warning."""
    page = ROOT / "docs" / "accuracy.md"
    (example,), (option,) = examples(page), re.findall(r'-W error -W "(.*?)"', prose(page))
    other = "try: distproj.qz([[0.0]], [[0.0]])\nexcept distproj.DistprojWarning as warning: print(warning)\n"
    bare = re.sub(r"warnings\.filterwarnings.*", "", example)
    for options, script in (((), example), (("-W", option), bare)):
        job = launch("-W", "error", *options, "-c", script + other)
        assert (job.returncode, job.stderr) == (0, "") and "singular" in job.stdout
    assert "DistprojWarning: Some eigenvalues are in doubt" in launch("-W", "error", "-c", bare).stderr


@pytest.mark.slow
def test_the_table_of_accuracy_can_be_repeated():
    """Rounding differs between machines, so a figure may be a hundred times the printed one."""

    def last_column(text):
        rows = re.findall(r"^\| ([^|]+) \| \d+ \|.* (\d+(?:e-\d+)?) \|$", text, re.MULTILINE)
        return {name: float(error) for name, error in rows}

    job = launch(ROOT / "scripts" / "accuracy.py")
    found, printed = last_column(job.stdout), last_column(prose(ROOT / "docs" / "accuracy.md"))
    assert printed and found.keys() == printed.keys(), job.stderr
    assert all(found[name] <= 100 * error for name, error in printed.items()), job.stdout


@pytest.mark.slow
def test_examples_on_ranks():
    run_examples(ranks=2)


@pytest.mark.slow
def test_the_dask_example_is_quiet(tmp_path):
    (tmp_path / "example.py").write_text(examples(ROOT / "docs" / "dask.md", "py")[0], "utf-8")
    job = launch("example.py", cwd=tmp_path)
    assert (job.returncode, job.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_docstrings():
    modules = [path for path in (ROOT / "distproj").rglob("*.py") if ">>> " in path.read_text("utf-8")]
    job = launch("-m", "pytest", "-p", "no:cacheprovider", "--doctest-modules", *modules, cwd=ROOT)
    assert job.returncode == 0, job.stdout
    assert int(re.search(r"(\d+) passed", job.stdout)[1]) >= len(modules) > 0
