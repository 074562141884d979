"""Runs inference-perf against the router at the given URL, with a tokenizer made here so that nothing is downloaded."""

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

from tokenizers import Tokenizer, models, pre_tokenizers
from transformers import PreTrainedTokenizerFast


def main(url: str, directory: Path) -> None:
    tokenizer = Tokenizer(models.WordLevel({f"w{index}": index for index in range(100)}, unk_token="w0"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(directory)
    with urllib.request.urlopen(f"{url}/v1/models") as listing:
        model = json.load(listing)["data"][0]["id"]
    lengths = {"min": 10, "max": 60, "mean": 30, "std_dev": 10, "total_count": 100}
    config = {
        "load": {"type": "poisson", "stages": [{"rate": 5, "duration": 10}], "num_workers": 1},
        "api": {"type": "completion", "streaming": True},
        "server": {"type": "vllm", "model_name": model, "base_url": url, "ignore_eos": True},
        "tokenizer": {"pretrained_model_name_or_path": str(directory)},
        "data": {"type": "random", "input_distribution": lengths, "output_distribution": lengths},
        "storage": {"local_storage": {"path": str(directory)}},
    }
    (directory / "config.yaml").write_text(json.dumps(config))
    subprocess.run(
        [Path(sys.executable).with_name("inference-perf"), "--config_file", directory / "config.yaml"],
        check=True, stdout=subprocess.DEVNULL, timeout=300, cwd=directory, env={**os.environ, "HF_HUB_OFFLINE": "1"},
    )
    summary = json.loads((directory / "summary_lifecycle_metrics.json").read_text())
    print(f"{summary['successes']['count']} succeeded, {summary['failures']['count']} failed")
    assert summary["failures"]["count"] == 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
