"""`updip serve` as its users meet it: in a real browser, against a real server."""

import os
import re
import shutil
import signal
from pathlib import Path

import httpx
import pytest
import xarray as xr
from playwright.sync_api import expect

from driving import DEMO_STAGES, Serving, descendants, eventually, kill, named, numbers, stages, survivors, updip

expect.set_options(timeout=240_000)
BEFORE_UPSCALING = DEMO_STAGES[: DEMO_STAGES.index("gridding") + 1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Serving(tmp_path_factory.mktemp("served")).start() as serving:
        yield serving


@pytest.fixture
def page(browser):
    page, outside = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.set_default_timeout(120_000)
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: [outside.append(route.request), route.abort()])
    yield page
    page.close()
    assert outside == []


def screenshot(page, name):
    """The manual's pictures come from here, when `UPDIP_SCREENSHOTS` names their folder."""
    if folder := os.environ.get("UPDIP_SCREENSHOTS"):
        page.wait_for_timeout(3000)
        page.screenshot(path=Path(folder) / f"{name}.png")


def open_run(page, server, run, tab):
    page.goto(f"{server.address}/v2/runs/flow-run/{run}")
    page.get_by_role("tab", name=tab).click()


def choose(page, action):
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name=action).click()
    with page.expect_response("**/set_state"):
        page.get_by_role("alertdialog").get_by_role("button").last.click()
    page.goto("about:blank")  # Drawing the run's graph would take a core from the run.


def test_a_run_from_the_form_fails_and_retry_finds_the_earlier_stages_cached(server, page, folder):
    shutil.rmtree(folder / "store/upscaling")
    (folder / "store/upscaling").write_text("in the way")
    (server.folder / "north").symlink_to(folder)
    page.goto(f"{server.address}/v2/deployments/deployment/{server.deployment('study/any')['id']}/run")
    page.get_by_role("textbox", name="Run Name").fill("Sealing faults")
    page.get_by_role("textbox", name="study", exact=True).fill("north/study.toml\n")
    page.get_by_role("button", name="Select until").click()
    page.get_by_role("option", name="simulation").click()
    page.get_by_role("spinbutton", name="gridding.fault_multiplier").fill("0.05")
    members = page.get_by_role("spinbutton", name="members (Optional)", exact=True)
    members.fill("1")
    page.get_by_role("button", name="Submit").click()
    assert "greater than or equal to 2" in members.evaluate("box => box.validationMessage")
    members.fill("5")
    page.get_by_role("textbox", name="Run Name").click()
    screenshot(page, "form")
    page.get_by_role("button", name="Submit").click()
    [run] = [each["id"] for each in eventually(lambda: server.runs(name={"any_": ["Sealing faults"]}))]
    state = server.outcome(run)
    assert (state["name"], state["message"][:22]) == ("Failed", "Stage upscaling failed")

    (folder / "store/upscaling").unlink()
    open_run(page, server, run, "Task Runs")
    choose(page, "Retry")
    dashboard = eventually(lambda: re.findall(r"dashboard is at (\S+)", server.log(run))[1:])[0]
    assert "Dask" in httpx.get(dashboard, timeout=120).text
    assert server.outcome(run)["name"] == "Completed"
    assert (named(folder, "cached"), named(folder, "computed")) == (BEFORE_UPSCALING, ["upscaling", "simulation"])

    def cached_in_the_retry():
        tasks = [each for each in server.of_run("task_runs", run) if each["flow_run_run_count"] == 2]
        return {each["name"] for each in tasks if each["state_name"] == "Cached"} == set(BEFORE_UPSCALING)

    eventually(cached_in_the_retry)
    open_run(page, server, run, "Task Runs")
    page.get_by_placeholder("Search by run name").fill("gridding")
    expect(page.get_by_text("Cached", exact=True).first).to_be_visible()
    screenshot(page, "retry")

    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_role("heading", name="demo-simulation", exact=True).click()
    expect(page.get_by_role("row", name="Members 5")).to_be_visible()
    picture = next(each for each in server.of_run("artifacts", run) if each["key"] == "demo-simulation-picture-1")
    page.goto(f"{server.address}/v2/artifacts/artifact/{picture['id']}")
    page.wait_for_function("document.querySelector('img[src^=\"data:image/png\"]')?.naturalWidth > 500")
    assert xr.open_zarr(folder / "results/grid.zarr", consolidated=False)["multiplier_i"].min() == pytest.approx(0.05)


@pytest.mark.parametrize(
    "values", [{"members": 1}, {"until": "extremes"}, {"seed": "one"}, {"parameters": {"zone_layer": 3}}]
)
def test_the_server_refuses_what_the_form_would(server, values):
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        server.trigger("study/any", study="study.toml", **values)


def test_what_only_the_study_can_refuse_fails_with_one_message_and_no_task(server, demo_copy):
    run = server.trigger("interpretation/any", study=str(demo_copy), overrides=["zone.layer=3"])
    assert server.outcome(run)["message"].endswith("unknown key zone.layer. Did you mean zone.layers?")
    eventually(lambda: "Finished in state" in server.log(run))
    assert (server.of_run("task_runs", run), "Traceback" in server.log(run)) == ([], False)


def test_the_demo_starts_with_no_input(server):
    run = server.trigger("demo/demo")
    eventually((server.folder / "updip-demo/.demo.partial/inputs").exists)
    server.set_state(run, "CANCELLING")
    assert server.outcome(run)["name"] == "Cancelled"


def test_cancel_leaves_no_workers(server, page, unfinished):
    run = server.trigger("study/any", study=str(unfinished / "study.toml"), members=200)
    eventually(lambda: list(unfinished.glob("store/pieces/[!.]*")))
    processes = descendants(server.process, "prefect.engine") + descendants(server.process, "multiprocessing")
    assert len(processes) >= 3
    open_run(page, server, run, "Logs")
    choose(page, "Cancel")
    assert server.outcome(run)["name"] == "Cancelled"
    assert survivors(processes) == []
    eventually(lambda: not {"RUNNING", "PENDING"} & {each["state_type"] for each in server.of_run("task_runs", run)})


def test_a_run_outlives_the_server_and_after_its_own_death_a_retry_finishes_it(server, unfinished, finished):
    def made():
        return len(list(unfinished.glob("store/pieces/[!.]*")))

    run = server.trigger("study/any", study=str(unfinished / "study.toml"))
    eventually(made)
    flow = descendants(server.process, "prefect.engine")[-1]
    kill(descendants(server.process, "server_process"))
    flow.suspend()  # Or it could end before the server is back.
    eventually(lambda: "being restarted" in server.output)
    before = made()
    assert server.state(run)["name"] == "Running"
    flow.resume()
    eventually(lambda: made() > before + 2)
    eventually(lambda: "RUNNING" in {each["state_type"] for each in server.of_run("task_runs", run)})
    server.kill()
    server.start()
    assert server.outcome(run)["name"] == "Crashed"
    assert not {"RUNNING", "PENDING"} & {each["state_type"] for each in server.of_run("task_runs", run)}
    server.set_state(run, "SCHEDULED")
    assert server.outcome(run)["name"] == "Completed"
    assert numbers(unfinished) == numbers(finished)


def test_a_command_finds_the_server_and_a_second_server_is_refused(server, folder):
    updip("run", folder / "study.toml", "--set", "name=typed", env=server.environment)
    assert [run["state_name"] for run in server.runs(name={"any_": ["typed"]})] == ["Completed"]
    assert f"already, at {server.address}" in updip("serve", env=server.environment, status=2).stderr


def test_other_sites_cannot_call_the_api_and_it_fetches_nothing(server):
    assert server.http.get("hello", headers={"Origin": server.address}).status_code == 200
    assert server.http.get("hello", headers={"Origin": "http://localhost:1"}).status_code == 403
    assert server.http.get("hello", headers={"Host": "example.invalid"}).status_code == 403
    assert "process" in server.get("collections/views/aggregate-worker-metadata")["prefect"]


def test_serving_beyond_loopback_needs_a_password():
    assert "PREFECT_SERVER_API_AUTH_STRING" in updip("serve", "--host", "0.0.0.0", status=2).stderr


def test_a_schedule_fires_takes_new_production_and_adds_a_member(server, page, folder):
    with (folder / "study.toml").open("a") as file:
        file.write('[[schedules]]\ninterval_minutes = 0.25\nadd_members = 1\nmost_members = 7\nuntil = "simulation"\n')
        file.write('[[schedules]]\ncron = "0 2 1 1 *"\ntime_zone = "Europe/Oslo"\n')
    with (folder / "inputs/production.csv").open("a") as file:
        file.write("2022-02-01,P1,100,5,,150\n")
    own = {"schedule": {"cron": "0 3 1 1 *"}, "active": False, "parameters": {"study": "mine.toml"}}
    server.http.post(f"deployments/{server.deployment('study/any')['id']}/schedules", json=[own]).raise_for_status()
    history = len(server.runs())
    assert server.stop() == (0, [])

    server.start(folder / "study.toml")
    assert len(server.runs()) >= history
    assert [each["parameters"] for each in server.deployment("study/any")["schedules"]] == [own["parameters"]]
    deployment = server.deployment("study/demo")["id"]
    assert f"{server.address}/v2/deployments/deployment/{deployment}/run" in server.output
    zones = {each["schedule"]["timezone"] for each in server.deployment("study/demo")["schedules"]}
    assert zones == {"UTC", "Europe/Oslo"}

    def states():
        return [run["state_name"] for run in server.runs(deployment_id={"any_": [deployment]})]

    first = eventually(lambda: named(folder, "skipped") and stages(folder))
    computed = [name for name, stage in first.items() if stage["status"] == "computed"]
    assert computed == ["import_production", "inversion", "gridding", "upscaling", "simulation"]
    assert first["simulation"]["figures"]["Members"] == 7
    page.goto(f"{server.address}/v2/deployments/deployment/{deployment}?tab=Runs")
    expect(page.get_by_text("Completed", exact=True).first).to_be_visible()
    expect(page.get_by_text("At 02:00 AM").first).to_be_visible()
    screenshot(page, "schedule")
    assert set(states()) <= {"Scheduled", "Late", "Pending", "Submitting", "Running", "Completed", "Skipped"}
    assert "Traceback" not in "".join(
        server.log(run["id"]) for run in server.runs(deployment_id={"any_": [deployment]})
    )
    children = descendants(server.process)
    server.process.send_signal(signal.SIGINT)
    assert (server.process.wait(120), survivors(children), "Traceback" in server.output) == (0, [], False)
