"""Runs the manual's examples against the server that DUNLIN_SERVER names, and checks its links."""

import os
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pages import PAGES, README, ROOT, Example, anchors_of, examples_of, links_of
from session import first_failure

SERVER = Path(os.environ.get("DUNLIN_SERVER", ROOT / "build/dunlin-server")).resolve()

# Every other page describes a task.
REFERENCE_PAGES = {
    "architecture.md", "cluster-protocol.md", "commands.md", "compatibility.md", "performance.md", "testing.md",
}
NEW_USERS_PAGES = [ROOT / "docs/replication.md", ROOT / "docs/backup.md"]


def failure_after_readme(pages: list[Path]) -> str | None:
    return first_failure([example for page in [README, *pages] for example in examples_of(page)], SERVER)


class ManualTest(unittest.TestCase):
    def test_examples_print_what_their_pages_show(self) -> None:
        readings = [NEW_USERS_PAGES] + [[page] for page in PAGES if page != README and examples_of(page)]
        with ThreadPoolExecutor(len(readings)) as pool:  # they mostly wait
            for pages, failure in zip(readings, pool.map(failure_after_readme, readings)):
                with self.subTest(pages=[page.name for page in pages]):
                    if failure:
                        self.fail(failure)

    def test_every_task_page_has_an_example_with_replies(self) -> None:
        for page in PAGES:
            if page.name not in REFERENCE_PAGES:
                with self.subTest(page=page.name):
                    self.assertTrue(any(example.shown for example in examples_of(page)))

    def test_links_lead_somewhere(self) -> None:
        for page in [*PAGES, ROOT / "CHANGELOG.md"]:
            for file, anchor in links_of(page):
                with self.subTest(page=page.name, file=file.name, anchor=anchor):
                    self.assertTrue(file.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(file))

    def test_the_readme_lists_every_page(self) -> None:
        self.assertEqual(set(PAGES) - {file for file, _ in links_of(README)}, {README})

    def test_a_wrong_example_is_noticed(self) -> None:
        for script in ("echo a #> b\n", "echo a\n", "true #> a\n", "false\n"):
            with self.subTest(script=script):
                self.assertIsNotNone(first_failure([Example("here", script)], SERVER))


if __name__ == "__main__":
    unittest.main()
