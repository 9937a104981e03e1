"""Using the What if panel with the mouse, and counting what that takes."""

import os
import signal
import time
from unittest import mock

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QDesktopServices, QMouseEvent, QTextDocumentFragment
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QFileDialog, QTabBar
from qgis.utils import iface
from session import pause, project, undo, wait_for, window

canvas = iface.mapCanvas()
LEFT, RIGHT, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier
actions = []


def _panel():
    return window().what_if


def _click(button):
    assert button.isVisible() and button.isEnabled()
    actions.append(button.text() or button.toolTip())
    QTest.mouseClick(button, LEFT)
    pause()


def _pixel(point, crs=3035):
    source = QgsCoordinateReferenceSystem(f"EPSG:{crs}")
    to_map = QgsCoordinateTransform(source, canvas.mapSettings().destinationCrs(), project)
    place = canvas.getCoordinateTransform().transform(to_map.transform(QgsPointXY(*point)))
    return QPoint(round(place.x()), round(place.y()))


def _move(pixel, held=Qt.MouseButton.NoButton):
    event = QMouseEvent(QEvent.Type.MouseMove, QPointF(pixel), Qt.MouseButton.NoButton, held, PLAIN)
    QApplication.sendEvent(canvas.viewport(), event)


def open_what_if():
    actions.clear()
    undo.callback(_panel().hide)
    pause(0.3)
    assert _panel().study.engine.process is None
    bars = [bar for bar in iface.mainWindow().findChildren(QTabBar) if bar.isVisible()]
    bar, tab = next((bar, at) for bar in bars for at in range(bar.count()) if bar.tabText(at) == "What if")
    QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(tab).center())
    actions.append("What if")
    pause(0.2)


def press_in_what_if(name):
    parts = _panel(), _panel().on_map, _panel().proposals
    _click(next(vars(part)[name] for part in parts if name in vars(part)))


def click_map(point, right=False):
    _move(_pixel(point))
    QTest.mouseClick(canvas.viewport(), RIGHT if right else LEFT, PLAIN, _pixel(point))
    if right:
        actions.append("right click")


def hover_map(point):
    _move(_pixel(point))


def draw_reserve(corners):
    press_in_what_if("draw")
    for corner in corners:
        click_map(corner)
    click_map(corners[-1], right=True)


def drag_on_map(start, end):
    QTest.mousePress(canvas.viewport(), LEFT, PLAIN, _pixel(start))
    _move(_pixel(end), LEFT)
    QTest.mouseRelease(canvas.viewport(), LEFT, PLAIN, _pixel(end))


def set_terms(fleets=(), months=(), first_year=None, effort=None):
    controls = _panel().controls
    for box, wanted in (controls.fleets, fleets), (controls.months, months):
        for text in wanted:
            box.toggleItemCheckState(box.findText(text))
    if first_year:
        controls.first_year.setValue(first_year)
    for fleet, percent in (effort or {}).items():
        controls.efforts[fleet].setValue(percent)


def set_structure(group, habitat=None, mortality=None):
    box = _panel().controls.structure
    box.setCollapsed(False)
    pause()
    box.group.setCurrentText(group)
    for field, value in (box.habitat, habitat), (box.mortality, mortality):
        if value is not None:
            assert field.isVisible() and field.height() >= field.minimumSizeHint().height()
            field.selectAll()
            QTest.keyClicks(field, str(value))
            QTest.keyClick(field, Qt.Key.Key_Return)
    return [box.habitat.value(), box.mortality.value(), box.stated.text()]


def toggle_fishing():
    box = _panel().controls.structure.is_open
    QTest.mouseClick(box, LEFT, PLAIN, QPoint(8, box.height() // 2))


def take_design(label):
    menu = _panel().designs.menu()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == label).trigger()


def maps_on_show():
    """Each layer's name, and the column that colours it."""
    pause(0.3)
    return {each.name(): getattr(each.renderer(), "classAttribute", str)() for each in canvas.layers()}


def rename_proposal(name):
    box = _panel().proposals.names.lineEdit()
    box.setText(name)
    QTest.keyClick(box, Qt.Key.Key_Return)


def choose_row(section, name):
    tree = _panel().winners
    heading = tree.findItems(section, Qt.MatchFlag.MatchExactly)[0]
    row = next(heading.child(at) for at in range(heading.childCount()) if heading.child(at).text(0) == name)
    tree.scrollToItem(row)
    QTest.mouseClick(tree.viewport(), LEFT, PLAIN, tree.visualItemRect(row).center())
    wait_for(lambda: _panel().study.current.answer["shown"][1] == name)


def wait_until_ready():
    wait_for(lambda: _panel().study.baseline or not _panel().study.engine.process)


def wait_for_map():
    """Returns the seconds until the answer is drawn."""
    start, study = time.perf_counter(), _panel().study
    wait_for(lambda: not study.is_working, 200)
    drawn = []
    canvas.mapCanvasRefreshed.connect(note := lambda: drawn.append(time.perf_counter()))
    canvas.refresh()
    wait_for(lambda: drawn)
    canvas.mapCanvasRefreshed.disconnect(note)
    return drawn[0] - start


def wait_for_error_bars(finished=False):
    ranges = wait_for(lambda: (now := _panel().study.current.ranges) and now["finished"] >= finished and now)
    return {"spans": ranges["spans"], "note": _panel().note.text()}


def _texts(tree):
    def own(item):
        rows = [own(item.child(at)) for at in range(item.childCount())]
        return item.text(0), dict(rows) or [item.text(at) for at in range(1, tree.columnCount())]

    return dict(own(tree.topLevelItem(at)) for at in range(tree.topLevelItemCount()))


def what_if():
    """All that the panel and its map show."""
    panel, layer = _panel(), _panel().on_map.layers.layer("change")
    process = panel.study.engine.process
    return {
        "actions": actions,
        "dialogs": [
            w.windowTitle()
            for w in QApplication.topLevelWidgets()
            if isinstance(w, QDialog) and w.isVisible()
        ],
        "status": panel.status.text(),
        "messages": [item.text() for item in iface.messageBar().items()],
        "proposals": [each.stated() for each in panel.study.proposals],
        "winners": _texts(panel.winners),
        "side_by_side": _texts(panel.side_by_side),
        "course": [line.values for line in panel.plot.lines],
        "caption": panel.on_map.caption.isVisible()
        and QTextDocumentFragment.fromHtml(panel.on_map.caption.text()).toPlainText().splitlines(),
        "map": layer and [feature["percent"] for feature in layer.getFeatures()],
        "layers": [each.name() for each in canvas.layers()],
        "process": process and int(process.processId()),
    }


def kill_engine():
    os.kill(int(_panel().study.engine.process.processId()), signal.SIGKILL)


def _written_by(press):
    written = []
    _panel().study.written.connect(written.append)
    _panel().study.failed.connect(written.append)
    press_in_what_if(press)
    return wait_for(lambda: written)[0]


def save_proposal(path):
    with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(path, "")):
        return _written_by("save")


def report_proposals():
    with mock.patch.object(QDesktopServices, "openUrl") as browser:
        return [_written_by("report"), browser.call_count]


def reopen_what_if(path):
    assert project.write(path)
    project.clear()
    pause()
    between = what_if()
    assert project.read(path)
    pause(0.2)
    return between


def grab_window(path):
    pause(0.3)
    wait_for(lambda: not canvas.isDrawing())
    iface.mainWindow().grab().save(path)


def fill_screen():
    main = iface.mainWindow()
    main.setGeometry(main.screen().geometry())
    for dock in main.findChildren(QDockWidget):
        if dock.objectName().startswith("Browser"):
            dock.hide()
    pause(0.3)


def zoom_to(*bounds):
    canvas.setExtent(QgsRectangle(*bounds))
    canvas.refresh()
