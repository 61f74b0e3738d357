import json
import os
import socket
import subprocess
import sys

import pytest

import pages


@pytest.mark.slow
def test_the_wheel_runs_in_a_new_environment_with_no_extras(tmp_path):
    def run(*command, check=True):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=check
        )

    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, pages.ROOT)
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--no-compile", *tmp_path.glob("*.whl"))
    for package in ("qcva", "qcva_circuits", "qcva_classical"):
        assert list(tmp_path.glob(f"env/lib/*/site-packages/{package}/py.typed"))
    result = json.loads(run("env/bin/qcva", "estimate", "swap_cva", "--seed", "1", "--json").stdout)
    assert result["value"] == pytest.approx(26929.62, rel=0.02)
    for name in json.loads(run("env/bin/qcva", "examples", "--json").stdout)["examples"]:
        run("env/bin/qcva", "check", name)
    with socket.create_server(("127.0.0.1", 0)) as own:
        scheduler = f"--method mc --scheduler tcp://127.0.0.1:{own.getsockname()[1]}"
        for extra, flags in (("ibm", "--backend fake:torino"), ("cluster", scheduler)):
            refused = run("env/bin/qcva", "estimate", "table_cva", *flags.split(), check=False)
            assert refused.returncode == 2
            assert f'pip install ".[{extra}]"' in refused.stderr
