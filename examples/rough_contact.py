"""A sphere pressed onto a rough surface and pulled off. The roughness makes the cycle cost energy."""

import matplotlib.pyplot as plt
import numpy as np
import varifront

PIXELS = 256
PIXEL = 0.25
ROUGHNESS = 0.4

# Self-affine heights with a Hurst exponent of 0.8, between the wavelengths 2 and 8.
frequency = np.hypot(np.fft.fftfreq(PIXELS, PIXEL)[:, None], np.fft.rfftfreq(PIXELS, PIXEL))
amplitude = np.where(frequency < 1 / 2, np.maximum(frequency, 1 / 8) ** -1.8, 0)
noise = np.random.default_rng(1).normal(size=(PIXELS, PIXELS))
heights = np.fft.irfft2(amplitude * np.fft.rfft2(noise))
heights *= ROUGHNESS / heights.std()

cycle = {"geometry": "contact", "sphere_radius": 30, "max_penetration": 8}
smooth = varifront.run(cycle, field="homogeneous")
rough = varifront.run(cycle, heights=heights, pixel_size=PIXEL)
for name, result in [("smooth", smooth), ("rough", rough)]:
    print(f"{name}: pull-off force {result.pull_off_force:.1f}, hysteresis {result.hysteresis:.1f}")

figure = rough.plot()
figure.savefig("rough_contact.png", dpi=150)
plt.close(figure)
