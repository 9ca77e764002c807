"""A straight front through a pattern drawn in numpy: staggered rows of tough discs."""

import matplotlib.pyplot as plt
import numpy as np
import varifront

PIXEL = 0.125
PERIOD = 8.0
RADIUS = 1.5

# A map is indexed [z, x]: z runs along the front, and the front advances along x.
z = PIXEL * (np.arange(256) + 0.5)[:, None]
x = PIXEL * (np.arange(384) + 0.5)[None, :]
row = x // PERIOD
across = (z + row * PERIOD / 2) % PERIOD - PERIOD / 2
along = x % PERIOD - PERIOD / 2
toughness = np.where(np.hypot(across, along) < RADIUS, 2.0, 1.0)

result = varifront.run(geometry="straight", field=toughness, pixel_size=PIXEL, structural_length=40)
print(result)
print(f"the mean toughness is {toughness.mean():.3f}; the front needs {result.effective_toughness.max():.3f}")

figure = result.plot()
figure.savefig("straight_pattern.png", dpi=150)
plt.close(figure)
