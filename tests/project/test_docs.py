"""The examples in the docs run, and the docs' links and keys are real."""

import ast
import http.server
import os
import re
import runpy
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml

import semipsd
from conftest import ROOT, snakemake

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = [page for page in PAGES[1:] if page.name != "tutorial.md"]
ON_PATH = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}


def examples(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", [page.name for page in GUIDES if examples(page, "python")])
def test_python_examples(page, tmp_path):
    code = "\n".join(examples(page, "python"))
    assert "assert " in code  # each has checks of its own
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", code], cwd=tmp_path, check=True
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "outputs"),
    [
        (
            "psd.md",
            [
                "h1/psd.txt",
                "h1/transients.png",
                "sun/psd.png",
                "drift/psd_segment004.txt",
                "pooled/psd.txt",
                "bat/spectrogram.png",
            ],
        ),
        ("workflow.md", ["results/analyses/summary.csv"]),
        ("signals.md", ["template/waveform.png"]),
        ("csd.md", ["fish/csd.png", "fish/bode_channel2.png", "detectors/csd_band.csv"]),
    ],
)
def test_shell_examples(page, outputs, data, tmp_path):
    for name, site in (("strain", "H"), ("H1", "H"), ("L1", "L")):
        (tmp_path / f"{name}.hdf5").symlink_to(next(data.glob(f"gwosc/{site}-*_LOSC_4_V2-*.hdf5")))
    (tmp_path / "bat.txt").symlink_to(data / "changing/bat.txt")
    fish = np.loadtxt(data / "channels/soi_recruitment.dat")
    names = ["year", "month", "SOI", "recruitment"]
    pd.DataFrame(fish, columns=names).to_csv(tmp_path / "soi_recruitment.csv", index=False)
    (tmp_path / "samples.csv").write_text(examples("workflow.md", "csv")[0])
    counts = np.loadtxt(data / "series/sunspots.txt") ** 2
    pd.DataFrame({"year": np.arange(1700, 1989), "count": counts}).to_csv(tmp_path / "sunspots.csv")
    with h5py.File(data / "gwosc/GW150914_4_template.hdf5") as file:
        template = np.vstack(
            [np.arange(-6000, 500) / 4096, file["template"][:, 65_471 - 6000 : 65_471 + 500]]
        )
    np.savetxt(tmp_path / "template.csv", template.T, delimiter=",")
    script = "".join(each for each in examples(page, "sh") if each.startswith("semipsd"))
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | ON_PATH, check=True)
    assert all((tmp_path / name).exists() for name in outputs)


@pytest.mark.slow
def test_mypy_accepts_the_examples_and_rejects_a_misspelt_option(tmp_path):
    scripts = []
    for block in (block for page in PAGES for block in examples(page, "python")):
        if block.startswith("import"):
            scripts.append("")
        scripts[-1] += block
    files = {f"script_{number}.py": script for number, script in enumerate(scripts)}
    files["wrong.py"] = "import semipsd\nsemipsd.estimate_psd([], iteration=5, gate='no').medain\n"
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    options = ["--ignore-missing-imports", "--follow-imports=silent"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, *files],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert all(line.startswith("wrong.py") for line in errors), done.stdout
    assert all(f'"{word}"' in "".join(errors) for word in ("iteration", "gate", "medain"))


def test_the_readmes_commands_are_the_tutorials():
    commands = "".join(examples(ROOT / "README.md", "sh")).splitlines()
    assert commands
    assert set(commands) <= set("".join(examples("tutorial.md", "sh")).splitlines())


def library_nodes():
    files = (ROOT / "workflow/semipsd").rglob("*.py")
    return [node for file in files for node in ast.walk(ast.parse(file.read_text()))]


def test_the_tables_of_choices_and_warnings_are_the_codes():
    choices, warnings = (ROOT / "docs/choices.md").read_text().split("## Warnings")
    nodes = library_nodes()
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    logged = {
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call)
        and re.search(r"log\w*\.(choose|announce)$", ast.unparse(node.func))
        and node.args
        and isinstance(node.args[0], ast.Constant)
    }
    listed = set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*?\|", choices, re.M))))
    assert len(logged) > 15
    assert logged <= listed <= texts
    said = "\n".join(text for text in texts if isinstance(text, str))
    assert [words for words in re.findall("“(.*?)”", warnings) if words not in said] == []


@pytest.mark.slow
def test_the_example_experiment(tmp_path):
    (tmp_path / "mine.yaml").write_text(examples("workflow.md", "yaml")[0])
    snakemake(tmp_path, "mine", "--configfile", "mine.yaml")
    assert pd.read_parquet(tmp_path / "results/summaries/mine/series.parquet")["median"].min() < -1


@pytest.mark.slow
def test_the_tutorial_prints_what_it_says(tmp_path):
    """Word for word, but for the numbers, which depend on the processor."""

    def words(text):
        return {re.sub(r"\d[\d.,]*", "0", line) for line in text.splitlines()}

    text, printed, session = (ROOT / "docs/tutorial.md").read_text(), "", ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "text":
            assert words(code) <= words(printed)
        elif language != "console":  # which installs
            session += code * (language == "python")
            command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", session]
            options = {"cwd": tmp_path, "env": os.environ | ON_PATH, "text": True}
            printed = subprocess.check_output(command, **options)
    assert "Warning" not in printed
    assert (tmp_path / "second/transients.png").exists()


def test_the_references_miss_no_name_and_no_key():
    documented = re.findall(r"\.\. auto\w+:: semipsd\.(\w+)", (ROOT / "docs/python.md").read_text())
    assert sorted(documented) == semipsd.__all__
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    nested = {name: rule for name, rule in schema["$defs"].items() if "properties" in rule}
    assert set(re.findall(r"{config-keys} (\w+)", (ROOT / "docs/keys.md").read_text())) == {*nested}
    assert all(
        "title" in key for rule in (schema, *nested.values()) for key in rule["properties"].values()
    )


def test_every_study_is_shown_from_its_own_table():
    targets = yaml.safe_load((ROOT / "config.yaml").read_text())["studies"]
    studies = sorted(name for target in targets.values() for name in target)
    shown = re.findall(r"^```{study} (\w+)$", (ROOT / "docs/studies.md").read_text(), re.M)
    assert sorted(shown) == studies
    assert sorted(path.stem for path in (ROOT / "docs/measured").glob("*.csv")) == studies


def test_the_citation_and_the_changelog_have_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == semipsd.__version__
    assert f"## {semipsd.__version__}\n" in (ROOT / "docs/changelog.md").read_text()


@pytest.mark.slow
def test_a_broken_link_fails_the_sites_build(tmp_path):
    """The control of `make docs`, which CI runs on the true pages."""
    (tmp_path / "README.md").write_text(
        "# A page\n\n[a](docs/index.md#nowhere) [b](docs/gone.md)\n"
    )
    for name in ("docs", "examples"):
        (tmp_path / name).mkdir()
    (tmp_path / "docs/index.md").write_text("```{toctree}\ngallery/index\n```\n")
    shutil.copy(ROOT / "examples/GALLERY_HEADER.rst", tmp_path / "examples")
    options = [
        "--fail-on-warning",
        "--conf-dir",
        ROOT / "docs",
        tmp_path / "docs",
        tmp_path / "site",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", *options], capture_output=True, text=True
    )
    assert done.returncode and all(word in done.stderr for word in ("nowhere", "gone.md"))


@pytest.fixture
def gwosc(tmp_path, monkeypatch):
    """The empty folder that a server on loopback offers in GWOSC's place. No data are at hand."""
    (folder := tmp_path / "served/GW150914data").mkdir(parents=True)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("SEMIPSD_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SEMIPSD_TEST_DATA", str(tmp_path))
        yield folder
        server.shutdown()


def test_the_gallerys_strain_is_fetched_once_and_checked(gwosc, data, tmp_path, monkeypatch):
    def title():
        return runpy.run_path(ROOT / "examples/example_data.py")["network"]()[-1]

    monkeypatch.setenv("SEMIPSD_CACHE", str(tmp_path / "cache"))
    files = [*data.glob("gwosc/*_LOSC_4_V2-1126259446-32.hdf5")]
    for file in files:
        (gwosc / file.name).write_bytes(file.read_bytes()[:-1] + b"?")
    assert "simulated" in title()
    for file in files:
        (gwosc / file.name).write_bytes(file.read_bytes())
    assert "GW150914" in title()
    shutil.rmtree(gwosc)
    assert "GW150914" in title()


@pytest.mark.slow
def test_without_real_data_the_gallery_has_simulated_ones_and_says_so(gwosc, tmp_path, monkeypatch):
    monkeypatch.setattr("semipsd.core.cache.cache_home", lambda: tmp_path)
    module = runpy.run_path(ROOT / "examples/example_data.py")
    scripts = "".join(path.read_text() for path in (ROOT / "examples").glob("[0-9]*.py"))
    titles = [module[name]()[-1] for name in re.findall(r"example_data\.(\w+)\(", scripts)]
    assert len(titles) == 11 and all("simulated" in title.lower() for title in titles)
    subprocess.run([sys.executable, "02_remove_a_glitch.py"], cwd=ROOT / "examples", check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    assert len(links) == page.read_text().count("](") - page.read_text().count("](http")
    for target, anchor in links:
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
