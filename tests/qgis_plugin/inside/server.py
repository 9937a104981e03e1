"""Runs inside QGIS, and answers the tests' calls. Any uncaught exception there fails the call."""

import json
import os
import sys
import traceback
from importlib import import_module

from qgis.PyQt.QtCore import QSocketNotifier


def serve():
    sys.path.insert(0, os.environ["TEST_CODE"])
    modules = [
        import_module(name) for name in ("session", "running", "forms", "viewing", "drawing", "stepping")
    ]
    asked, reply = map(int, os.environ["TEST_PIPES"].split())
    questions, answers = os.fdopen(asked, encoding="utf-8"), os.fdopen(reply, "w", encoding="utf-8")
    faults = []

    def answer():
        line = questions.readline()
        if not line:
            os._exit(0)
        name, arguments, keywords = json.loads(line)
        sys.excepthook = lambda *error: faults.append("".join(traceback.format_exception(*error)))
        notifier.setEnabled(False)
        value = None
        try:
            value = next(vars(each)[name] for each in modules if name in vars(each))(*arguments, **keywords)
        except Exception:
            faults.append(traceback.format_exc())
        print(json.dumps([value, faults], default=str), file=answers, flush=True)
        faults.clear()
        notifier.setEnabled(True)

    notifier = QSocketNotifier(asked, QSocketNotifier.Type.Read)
    notifier.activated.connect(answer)
    return notifier


_listening = serve()
