"""Run one algorithm without a window: headless.py PROFILE ALGORITHM PARAMETERS_AS_JSON."""

import json
import os
import sys

import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

profile, algorithm, parameters = sys.argv[1:]
QgsApplication.setOrganizationName("QGIS")
QgsApplication.setApplicationName("QGIS3")
application = QgsApplication([], False)
application.initQgis()
sys.path.append(f"{profile}/python/plugins")
assert qgis.utils.loadPlugin("pypath_geo_qgis") and qgis.utils.startProcessingPlugin("pypath_geo_qgis")
context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
_, succeeded = (
    application.processingRegistry().algorithmById(algorithm).run(json.loads(parameters), context, feedback)
)
print(feedback.textLog(), flush=True)
os._exit(not succeeded)  # QGIS may crash while Python takes it apart
