"""The tabs that the server remembers. Each is known by a token in its address, and so survives a reload."""

import secrets

from estimate.app.tab import Tab

MOST_TABS = 20
RESTARTED = (
    "estimate was started again after this page was opened, so its data and answers are gone. To go on from "
    "an archive that you saved, drop in its assessment.toml with the data."
)
FORGOTTEN = f"estimate keeps the work of the last {MOST_TABS} tabs, and this one's is gone."


class Tabs:
    """Only an action makes a tab, so merely opening the page can never push another out."""

    def __init__(self) -> None:
        self._start = secrets.token_hex(4)  # every token of this server begins so
        self._tabs: dict[str, Tab] = {}  # the one that was seen last is last
        self._forgotten: set[str] = set()
        self._empty = {notice: Tab(notice) for notice in ("", RESTARTED, FORGOTTEN)}

    def new_token(self) -> str:
        return self._start + secrets.token_hex(12)

    def to_show(self, token: str) -> Tab:
        """Return the tab of this token; or an empty one, which says what became of any earlier work."""
        if token in self._tabs:
            self._tabs[token] = self._tabs.pop(token)
            return self._tabs[token]
        if token in self._forgotten:
            return self._empty[FORGOTTEN]
        return self._empty["" if token.startswith(self._start) else RESTARTED]

    def to_change(self, token: str) -> Tab:
        """Return the tab of this token, and make it if there is none."""
        if token not in self._tabs:
            self._tabs[token] = Tab(self.to_show(token).change.notice)
        if len(self._tabs) > MOST_TABS:
            oldest = next(iter(self._tabs))
            self._tabs.pop(oldest).close()
            self._forgotten.add(oldest)
        return self.to_show(token)

    def close(self) -> None:
        for tab in (*self._tabs.values(), *self._empty.values()):
            tab.close()
