"""numpy reads a result without pickles, and varifront reads what numpy writes. Takes the program's path."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np

PROGRAM = Path(sys.argv.pop()).resolve()
EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "read_result.py"

# The keys of the paper's code, by their kind of type.
SCALARS = {
    "b": "completed",
    "i": "number_of_points sign",
    "U": "field_name",
    "f": "Young_modulus Poisson_ratio fracture_energy disorder_intensity initial_radius maximum_radius "
    "radius_increment tr_radius total_time",
}
PER_STEP = (
    "force reference_position potential_energy dissipated_energy maximum_error average_error step_duration "
    "iteration_counts"
)


class NumpyReads(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def solve(self, flags):
        command = [PROGRAM, "run", "--no-plot", *flags.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        with np.load(self.folder / "result.npz", allow_pickle=False) as result:
            return dict(result)

    def test_every_key_has_its_type_and_shape(self):
        result = self.solve("--a-ini 1 --a-max 3 --mode shear --nu 0.2 --stability --events")
        for kind, keys in SCALARS.items():
            for key in keys.split():
                self.assertEqual((result[key].shape, result[key].dtype.kind), ((), kind), key)
        ours = " normal_force shear_force area delta_area seismic_moment lowest_eigenvalue radiated_energy"
        for key in (PER_STEP + ours).split():
            self.assertEqual((result[key].shape, result[key].dtype), ((21,), np.float64), key)
        self.assertEqual((result["unstable"].dtype, result["front_position"].shape), (bool, (21, 128)))
        self.assertEqual((result["format_version"], json.loads(str(result["case"]))["nu"]), (2, 0.2))
        np.testing.assert_allclose(result["total_time"], result["step_duration"].sum())
        np.testing.assert_allclose(result["force"], (np.pi * result["reference_position"]) ** 1.5)
        np.testing.assert_allclose(result["area"], np.pi * (result["front_position"] ** 2).mean(axis=1))

    def test_a_map_saved_by_numpy_holds_back_its_tough_side(self):
        toughness = np.ones((30, 20))
        toughness[:, 10:] = 3
        np.savez_compressed(self.folder / "map.npz", np.asfortranarray(toughness.astype(">f4")))
        np.savetxt(self.folder / "map.txt", toughness, header="measured")
        for name in ["map.npz", "map.txt"]:
            front = self.solve(f"--field {name} --pixel-size 0.5 --a-max 2")["final_front"]
            self.assertLess(front[32], 0.8 * front[96])

    def test_the_example_reads_a_result(self):
        self.solve("--field homogeneous --a-max 2")
        printed = subprocess.check_output([sys.executable, EXAMPLE, self.folder / "result.npz"], text=True)
        self.assertIn("mean radius 2.000", printed)


unittest.main()
