"""A UDP relay between a vehicle and a link, to watch, change or cut their MAVLink traffic."""

import select
import socket
import threading

from pymavlink.dialects.v20 import common as mavlink

HOST = "127.0.0.1"


def bound_socket(port=0):
    endpoint = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    endpoint.bind((HOST, port))
    return endpoint


class Relay:
    """The vehicle sends to `port`, and the link listens on `url`."""

    def __init__(self, port=0):
        self._vehicle_side, self._link_side = bound_socket(port), bound_socket()
        self.port = self._vehicle_side.getsockname()[1]
        with bound_socket() as spare:
            self._link = spare.getsockname()
        self.url = f"udpin://{HOST}:{self._link[1]}"
        self.cut = False
        self._vehicle = None
        self._watchers = {}
        self._codec = mavlink.MAVLink(None, srcSystem=254, srcComponent=190)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()
        self._vehicle_side.close()
        self._link_side.close()

    def watch(self, name, watcher):
        """Call `watcher(message, to_vehicle)`; a message that it returns is passed on instead."""
        self._watchers[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")] = watcher

    def tell_vehicle(self, message):
        if self._vehicle:
            self._vehicle_side.sendto(message.pack(self._codec), self._vehicle)

    def _run(self):
        while not self._closing.is_set():
            for side in select.select([self._vehicle_side, self._link_side], [], [], 0.05)[0]:
                packet, sender = side.recvfrom(65535)
                to_vehicle = side is self._link_side
                if not to_vehicle:
                    self._vehicle = sender
                packet = self._shown(packet, to_vehicle)
                if not self.cut and to_vehicle:
                    self._vehicle_side.sendto(packet, self._vehicle)
                elif not self.cut:
                    self._link_side.sendto(packet, self._link)

    def _shown(self, packet, to_vehicle):
        """Both peers send one message a packet. For speed, only watched ones are decoded."""
        watcher = self._watchers.get(int.from_bytes(packet[7:10], "little"))
        if watcher is None or packet[0] != mavlink.PROTOCOL_MARKER_V2:
            return packet
        message = self._codec.decode(bytearray(packet))
        changed = watcher(message, to_vehicle)
        sender = mavlink.MAVLink(None, message.get_srcSystem(), message.get_srcComponent())
        return changed.pack(sender) if changed else packet
