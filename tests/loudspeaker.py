"""A PulseAudio server of our own, whose only device is recorded."""

import threading
import time
from contextlib import contextmanager
from subprocess import DEVNULL, PIPE

import numpy as np

from tests.programs import running, wait_for

RATE = 48000
STRETCH = RATE // 200


@contextmanager
def sound_server(folder):
    """Gives the environment in which programs play on it."""
    socket = folder / "socket"
    modules = [f"null-sink rate={RATE}", f"native-protocol-unix auth-anonymous=1 socket={socket}"]
    options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no"]
    options += [f"--load=module-{module}" for module in modules]
    environment = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    with running("pulseaudio", *options, env=environment, stderr=DEVNULL):
        wait_for(socket.exists)
        yield environment | {"PULSE_SERVER": f"unix:{socket}"}


@contextmanager
def listening(environment):
    """Gives a list that fills with the time of day and the peak level of every 5 ms."""
    heard = []

    def listen():
        while data := recorder.stdout.read(4 * STRETCH):
            heard.append((time.time(), np.abs(np.frombuffer(data, np.float32)).max()))

    options = [f"--rate={RATE}", "--channels=1", "--format=float32le", "--latency-msec=10"]
    options += ["--device=null.monitor"]
    with running("parec", *options, env=environment, stdout=PIPE) as recorder:
        (listener := threading.Thread(target=listen)).start()
        try:
            wait_for(lambda: heard)
            yield heard
        finally:
            recorder.terminate()
            listener.join()
