"""File systems that differ from Linux's own: no exchange of folders, links, ignored case, reserved names."""

import errno
from pathlib import Path

import netCDF4
import pytest
from builders import edit, link, run, site, tables, write_campaign, write_series

import raindiv
from raindiv.campaign.loading import load_campaign
from raindiv.pipeline.verify import verify
from raindiv.quantities.periods import Period
from raindiv.store import folders
from raindiv.store.index import Index, Record


def publish(path, text):
    with folders.replacing_folder(path) as folder:
        (folder / "a.csv").write_text(text)


@pytest.mark.parametrize("failures", [1, 2])
def test_a_failed_rename_keeps_the_old_results(tmp_path, monkeypatch, failures):
    publish(results := tmp_path / "results", "old")
    rename, left = Path.rename, [OSError(errno.EACCES, "in use")] * failures

    def failing(source, target):
        if target == results and left:
            raise left.pop()
        return rename(source, target)

    monkeypatch.setattr(folders, "_exchange", lambda *_: False)
    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError, match="in use"):
        publish(results, "new")
    assert [path.read_text() for path in tmp_path.glob("*/a.csv") if ".new." not in str(path)] == ["old"]
    with pytest.raises(KeyboardInterrupt), folders.replacing_folder(results):
        raise KeyboardInterrupt
    assert (results / "a.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 1


def test_results_are_synced_before_their_rename_and_their_place_after_it(tmp_path, monkeypatch):
    results, synced = tmp_path / "results", []
    monkeypatch.setattr(folders, "sync", lambda path: synced.append((path.name, results.exists())))
    publish(results, "new")
    assert synced == [("a.csv", False), (".results.new.partial", False), (tmp_path.name, True)]


def small(folder, *names):
    for n, name in enumerate(names):
        write_series(folder / "raw" / f"{n}.csv", [n + 1.0 + len(name)] * 100)
    beacons = [
        link(name, f'beacon = {{ files = "{n}.csv", quantity = "attenuation" }}') for n, name in enumerate(names)
    ]
    return write_campaign(folder, site(), *beacons)


def test_results_may_be_a_link_to_a_web_folder(tmp_path):
    config, web = small(tmp_path, "a"), tmp_path / "web"
    (tmp_path / "processed").mkdir(), web.mkdir()
    (web / "index.html").write_text("mine")
    (tmp_path / "processed" / "results").symlink_to(web)
    run(config, figures=True)
    edit(config, "links.a", "links.b")
    run(config, figures=True)
    assert (tmp_path / "processed" / "results").is_symlink() and (web / "index.html").read_text() == "mine"
    assert [path.name for path in web.glob("figures/exceedance*.png")] == ["exceedance_b.png"]
    (web / "figures" / "exceedance_b.png").write_bytes(b"another picture")
    assert verify(load_campaign(config), Period()) == ["figures/exceedance_b.png was changed or removed after the run"]


def test_a_renamed_links_days_go_with_a_word(tmp_path, capsys):
    run(config := small(tmp_path, "old"))
    edit(config, "links.old", "links.new")
    run(config)
    assert [path.name for path in (tmp_path / "processed" / "beacons").iterdir()] == ["new"]
    assert "beacons/old" in capsys.readouterr().out


def test_no_name_clashes_by_case_or_is_a_device(tmp_path):
    run(small(tmp_path, "Ka", "ka", "aux", "CON", "Q"), figures=True)
    paths = [path.relative_to(tmp_path) for path in tmp_path.rglob("*")]
    assert len({str(path).lower() for path in paths}) == len(paths) and Path("processed/beacons/Q") in paths
    assert not {path.stem.lower() for path in paths} & {"aux", "con"}


def test_netcdf_is_never_given_a_path_outside_ascii(tmp_path, monkeypatch):
    run(plain := small(tmp_path / "plain", "a"))
    real = netCDF4.Dataset

    def as_on_windows(path, *arguments, **options):
        assert str(path).isascii()
        return real(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(netCDF4, "Dataset", as_on_windows)
        run(greek := small(tmp_path / "Λαύριο", "a"))
    assert tables(greek) == tables(plain) and raindiv.open_results(greek).equals(raindiv.open_results(plain))


def test_sqlites_full_disk_is_the_systems(tmp_path):
    index = Index(tmp_path / "index")
    index._db.execute("PRAGMA max_page_count = 8")
    with pytest.raises(OSError) as caught:
        index.write([Record("kind", "name", "", bytes(10**6))])
    assert caught.value.errno == errno.ENOSPC
