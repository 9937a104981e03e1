"""Going through the wizard."""

import gc

from drawing import LEFT, PLAIN, _move, _pixel, canvas
from forms import fill_in_response
from qgis.PyQt import sip
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QMessageBox, QWizard
from qgis.utils import iface
from session import pause, wait_for, wait_for_tasks


def _wizard():
    gc.collect()  # which must not take the Python half of an open window
    return next(each for each in iface.mainWindow().findChildren(QWizard) if each.isVisible())


def drag_box(start, end):
    """Its corners are in degrees."""
    actions = _wizard().findChildren(QAction)
    next(each for each in actions if "Draw on" in each.text()).trigger()
    QTest.mousePress(canvas.viewport(), LEFT, PLAIN, _pixel(start, 4326))
    _move(_pixel(end, 4326), LEFT)
    QTest.mouseRelease(canvas.viewport(), LEFT, PLAIN, _pixel(end, 4326))


def fill_page(folder=None, **values):
    if folder:
        _wizard().folder.setFilePath(folder)
    for name, value in values.items():
        _wizard().currentPage().set_value(name, value)


def turn_page(button="Next"):
    """Returns the title of the page that then shows, and any complaint."""
    wizard = _wizard()
    pause(0.2)
    wizard.button(getattr(QWizard.WizardButton, f"{button}Button")).click()
    wait_for(lambda: sip.isdeleted(wizard) or wizard.isEnabled())
    wait_for_tasks()
    boxes = [each for each in iface.mainWindow().findChildren(QMessageBox) if each.isVisible()]
    said = [box.text() for box in boxes]
    for box in boxes:
        box.close()
    return [None if sip.isdeleted(wizard) else wizard.currentPage().title(), *said]


def review(row):
    rows = _wizard().review
    rows.setCurrentRow(row)
    return [rows.item(each).text() for each in range(rows.count())]


def add_curve(*response):
    return fill_in_response(_wizard(), _wizard().responses.button, *response)


def set_groups(value):
    _wizard().groups.set_value(value)
