"""A harvest rule for mse: the TAC follows the slope of ln(index).

It reads one request from each line of its input, and answers on one line. Print anything else to stderr.
"""

import json
import math
import sys


def advise(request):
    cpue, settings = request["indices"]["cpue"], request["parameters"]
    first = request["last_data_year"] - settings["years"] + 1
    points = [(year, math.log(value)) for year, value in zip(cpue["years"], cpue["values"]) if year >= first]
    if len(points) < 2:
        return {"tac": None}  # the procedure's on_failure decides
    middle = sum(year for year, _ in points) / len(points)
    slope = sum((year - middle) * log for year, log in points) / sum((year - middle) ** 2 for year, _ in points)
    return {"tac": max(0, request["last_tac"] * (1 + settings["gain"] * slope))}


for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({"id": request["id"], **advise(request)}), flush=True)
