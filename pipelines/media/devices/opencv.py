"""OpenCV is imported only where a camera or a window is wanted, since servers often lack libGL."""

import os
from types import ModuleType

from bitstream.errors import LqvError

REINSTALL = "pip uninstall -y opencv-python-headless && pip install --force-reinstall opencv-python"


class DeviceError(LqvError, OSError):
    """A camera or a display that cannot be used."""


def import_opencv() -> ModuleType:
    # With these transforms, many cameras on Windows take seconds to open and for each setting.
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    try:
        import cv2
    except ImportError as error:
        if ".so" in str(error):
            library = str(error).partition(":")[0]
            raise DeviceError(
                f"OpenCV cannot load {library}; on Debian or Ubuntu run: "
                "sudo apt install libgl1 libglib2.0-0"
            ) from error
        raise DeviceError(f"OpenCV cannot be imported ({error}); run: {REINSTALL}") from error
    return cv2
