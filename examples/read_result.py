"""Read a result with numpy: python read_result.py result.npz"""

import json
import sys

import numpy as np


def main(path: str) -> None:
    result = np.load(path)
    case = json.loads(str(result["case"]))
    print(f"{case['mode']} crack in `{result['field_name']}`, completed: {result['completed']}")

    front = result["final_front"]  # `front_position` holds a row like it for each step
    theta = 2 * np.pi * np.arange(front.size) / front.size
    z, x = front * np.cos(theta), front * np.sin(theta)
    print(f"mean radius {front.mean():.3f}, {np.ptp(z):.3f} long in z and {np.ptp(x):.3f} in x")

    swept = np.diff(result["area"])
    step = int(swept.argmax()) + 1
    print(f"the largest step swept {swept.max():.3f} under the load {result['force'][step]:.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
