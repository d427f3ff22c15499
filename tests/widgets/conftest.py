import pytest
from PySide6.QtGui import QPalette

from widgets.theme import _Theme


@pytest.fixture
def restore_look(qapp):
    """The application outlives each test, and so would its theme."""
    yield
    if theme := qapp.findChild(_Theme):
        theme.setParent(None)
    qapp.setStyleSheet("")
    qapp.setPalette(QPalette())
    qapp.styleHints().unsetColorScheme()
