import json
import subprocess
from pathlib import Path

from boresight.engines.rp2040 import requirements
from support.chips import require_chips


def test_our_instructions_give_the_librarys_results_and_cycles():
    require_chips()
    needed = requirements.find()
    words = [needed.node, Path(__file__).with_name("compare_thumb.mjs"), needed.library]
    said = json.loads(subprocess.run(words, stdout=subprocess.PIPE, check=True).stdout)
    assert said["differences"] == []
    assert said["compared"] > 70_000
