"""Hosts in network namespaces that are joined to nothing else, and the processes on them."""
import contextlib
import ctypes
import fcntl
import json
import os
import pathlib
import signal
import socket
import struct
import subprocess
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
DATA = pathlib.Path(os.environ.get("PSAMP_TEST_DATA", ROOT.parent / "shared"))
IN_VM = "PSAMP_TEST_VM" in os.environ
# An emulated CPU is too slow for the sanitizers.
BINARIES = BUILD if IN_VM else BUILD / "sanitized"
PSAMP = BINARIES / "psamp"
PLAIN_PSAMP = BUILD / "psamp"
PATIENCE = int(os.environ.get("PSAMP_TEST_PATIENCE", 240 if IN_VM else 60))

CLONE_FS, CLONE_NEWNS, CLONE_NEWNET = 0x200, 0x20000, 0x40000000
MS_BIND, MS_MOVE, MS_REC, MS_PRIVATE = 0x1000, 0x2000, 0x4000, 0x40000
TUNSETIFF, IFF_TUN, IFF_TAP, IFF_NO_PI, IFF_VNET_HDR = 0x400454ca, 1, 2, 0x1000, 0x4000
libc = ctypes.CDLL(None, use_errno=True)


def call(function, *arguments):
    result = function(*arguments)
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def mount(source, target, kind="", flags=0, options=""):
    call(libc.mount, os.fsencode(source), os.fsencode(target), kind.encode(),
         ctypes.c_ulong(flags), options.encode())


def wait_for(condition, what="the condition"):
    """Returns the first true value of condition()."""
    deadline, pause = time.monotonic() + PATIENCE, 0.002
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def assert_sane(stderr):
    assert "Sanitizer" not in stderr and "runtime error" not in stderr, stderr


def run(*command, status=0, text=True, **options):
    """Runs a command to its end. With status=None any status will do."""
    options.setdefault("stdout", subprocess.PIPE)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    if text:
        options.update(encoding="utf-8", errors="surrogateescape")
    done = subprocess.run([part if isinstance(part, bytes) else str(part) for part in command],
                          stderr=subprocess.PIPE, timeout=4 * PATIENCE, **options)
    if not text:
        done.stderr = done.stderr.decode(errors="replace")
    assert_sane(done.stderr)
    assert status is None or done.returncode == status, f"{command}: {done.stderr}"
    return done


def psamp(*arguments, **options):
    return run(PSAMP, *arguments, **options)


def refusal(*arguments, status=1, **options):
    """The one line with which psamp turns this down."""
    lines = psamp(*arguments, status=status, **options).stderr.splitlines()
    assert len(lines) == 1, lines
    return lines[0]


def selects(*sequences):
    return [word for sequence in sequences for word in ("-s", sequence)]


def status(*arguments):
    return json.loads(psamp("status", "--json", *arguments).stdout)


def sequences(*arguments):
    return status(*arguments)["sequences"]


def own_memory(pid):
    """In kB, without the ring and other shared pages."""
    lines = pathlib.Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon"))


class Process:
    """A process in the background, whose output can be read while it runs."""

    def __init__(self, *command, **options):
        self.files = [tempfile.TemporaryFile("a+b") for _ in range(2)]
        options.setdefault("stdin", subprocess.DEVNULL)
        options.setdefault("stdout", self.files[0])
        self.popen = subprocess.Popen([str(part) for part in command], stderr=self.files[1],
                                      **options)
        self.pid = self.popen.pid

    def _read(self, index):
        fd = self.files[index].fileno()
        return os.pread(fd, os.fstat(fd).st_size, 0)

    def raw_stdout(self):
        return self._read(0)

    stdout = property(lambda self: self._read(0).decode(errors="replace"))
    stderr = property(lambda self: self._read(1).decode(errors="replace"))

    def await_message(self, text, count=1):
        wait_for(lambda: self.stderr.count(text) >= count or self.popen.poll() is not None, text)
        assert self.stderr.count(text) >= count, self.stderr
        return self

    def send_signal(self, number):
        self.popen.send_signal(number)

    def reload(self):
        """Sends SIGHUP, and returns whether it took."""
        before = self.stderr.count("reloaded")
        self.send_signal(signal.SIGHUP)
        self.await_message("reloaded", before + 1)
        return not self.stderr.rsplit("reloaded", 1)[0].endswith("not ")

    def pause(self):
        self.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WNOWAIT)

    def resume(self):
        self.send_signal(signal.SIGCONT)

    def wait(self, status=0):
        self.popen.wait(PATIENCE)
        assert_sane(self.stderr)
        assert status is None or self.popen.returncode == status, self.stderr
        return self

    def stop(self, number=signal.SIGTERM, status=0):
        self.send_signal(number)
        return self.wait(status)

    def kill(self):
        return self.stop(signal.SIGKILL, None)

    def records(self):
        """What `--format json` has printed so far."""
        return [json.loads(line) for line in self.stdout.split("\n")[:-1]]

    def reports(self):
        return [record for record in self.records() if "observationTimeMicroseconds" in record]


class Host:
    """A network namespace. Within `with host:` this process, and what it starts, is in it."""

    def __init__(self):
        self.outer = []
        home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        call(libc.unshare, CLONE_NEWNET)
        self.fd = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"
        # With IPv6 off, a new netdev sends no packets by itself.
        self.sysctl("ipv6/conf/default/disable_ipv6", 1)
        ip("link set lo up")
        call(libc.setns, home, CLONE_NEWNET)
        os.close(home)

    def __enter__(self):
        self.outer.append(os.open("/proc/thread-self/ns/net", os.O_RDONLY))
        call(libc.setns, self.fd, CLONE_NEWNET)
        return self

    def __exit__(self, *_):
        call(libc.setns, self.outer[-1], CLONE_NEWNET)
        os.close(self.outer.pop())

    def sysctl(self, name, value):
        with self:
            pathlib.Path("/proc/sys/net", name).write_text(str(value))

    def ip(self, *commands):
        with self:
            return ip(*commands)

    def address(self, netdev, *addresses):
        """Adds addresses to a netdev, with IPv6's duplicate detection and router solicitations turned off."""
        if any(":" in address for address in addresses):
            for name, value in (("accept_dad", 0), ("router_solicitations", 0),
                                ("addr_gen_mode", 1), ("disable_ipv6", 0)):
                self.sysctl(f"ipv6/conf/{netdev}/{name}", value)
        self.ip(*(f"address add {address} dev {netdev}" for address in addresses))


def ip(*commands):
    return run("ip", "-batch", "-", input="\n".join(commands) + "\n").stdout


def veth(name, peer, host=None, mtu=1500):
    """A pair that is up. The peer may be on another host."""
    elsewhere = f"netns {host.path}" if host else ""
    ip(f"link add {name} mtu {mtu} type veth peer name {peer} mtu {mtu} {elsewhere}",
       f"link set {name} up")
    with host or contextlib.nullcontext():
        ip(f"link set {peer} up")
    # Until its queue is activated, a netdev drops the packets that are sent on it.
    for netdev, where in ((name, None), (peer, host)):
        with where or contextlib.nullcontext():
            wait_for(lambda: "state UP" in ip(f"link show {netdev}"), "the netdev to come up")


def open_tun(name, ethernet=False, vnet=False):
    """Makes a tun or tap netdev and sets it up. It exists until the returned file is closed."""
    file = open("/dev/net/tun", "r+b", buffering=0)
    flags = (IFF_TAP if ethernet else IFF_TUN) | IFF_NO_PI | IFF_VNET_HDR * vnet
    fcntl.ioctl(file, TUNSETIFF, struct.pack("16sH22x", name.encode(), flags))
    ip(f"link set {name} up")
    return file


@contextlib.contextmanager
def one_cpu():
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cpus)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cpus)


def send(netdev, frames):
    """Sends from one CPU, where a veth also receives them before this returns."""
    with one_cpu(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sender:
        sender.bind((netdev, 0))
        for frame in frames:
            # An XDP queue on the other side may be full for a moment.
            wait_for(lambda: try_send(sender, frame), "room to send")


def try_send(sender, frame):
    try:
        return sender.send(frame)
    except OSError as error:
        if error.errno != 105:  # ENOBUFS
            raise


class Sniffer:
    """Captures the frames that the stack gets from a netdev after XDP and tc, or with every=True all its frames."""

    def __init__(self, netdev, ethertype=0x0800, every=False):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(socket.SOL_SOCKET, 33, 1 << 27)  # SO_RCVBUFFORCE
        self.socket.bind((netdev, 3 if every else ethertype))
        self.socket.setblocking(False)
        self.received = []

    def frames(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.received.append(self.socket.recv(1 << 18))
        return self.received


class Lab:
    """One test's world: its own network, mounts, bpffs and syslog."""

    def __init__(self, directory):
        self.processes, self.hosts, self.directory = [], [], directory
        self.mounts = os.open("/proc/self/ns/mnt", os.O_RDONLY)
        self.root = os.open("/", os.O_RDONLY)
        call(libc.unshare, CLONE_NEWNS)
        mount("none", "/", flags=MS_REC | MS_PRIVATE)
        mount("tmpfs", "/sys/fs/bpf", "tmpfs")
        self._make_dev(directory / ".dev")
        self.home = self.host().__enter__()
        os.chdir(directory)

    def _make_dev(self, dev):
        (dev / "net").mkdir(parents=True)
        for name in ("null", "zero", "full", "random", "urandom", "net/tun"):
            if os.path.exists(f"/dev/{name}"):
                (dev / name).touch()
                mount(f"/dev/{name}", dev / name, flags=MS_BIND)
        (dev / "shm").mkdir()
        (dev / "pts").mkdir()
        mount("devpts", dev / "pts", "devpts", options="newinstance,ptmxmode=0600")
        (dev / "ptmx").symlink_to("pts/ptmx")
        (dev / "fd").symlink_to("/proc/self/fd")
        mount(dev, "/dev", flags=MS_BIND | MS_REC)
        self.log = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.log.bind("/dev/log")
        self.log.setblocking(False)
        self.logged = ""

    def mount_bpffs(self):
        mount("bpf", "/sys/fs/bpf", "bpf")

    def syslog(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.logged += self.log.recv(8192).decode() + "\n"
        return self.logged

    def host(self):
        self.hosts.append(Host())
        return self.hosts[-1]

    def start(self, *command, **options):
        self.processes.append(Process(*command, **options))
        return self.processes[-1]

    def psamp(self, *arguments, binary=PSAMP, **options):
        """Starts `run` or `export`, and returns when it samples."""
        return self.start(binary, *arguments, **options).await_message("ready")

    def close(self):
        for process in self.processes:
            process.popen.kill()
            process.popen.wait()
        # A background exporter is ended the way users end it.
        for instance in pathlib.Path("/sys/fs/bpf/psamp").glob("*/exporter"):
            self.syslog()
            run(PLAIN_PSAMP, "detach", "--name", instance.parent.name, status=None)
        self.log.close()
        self.home.__exit__()
        call(libc.unshare, CLONE_FS)  # from the threads of listeners
        call(libc.setns, self.mounts, CLONE_NEWNS)
        os.fchdir(self.root)
        os.chroot(".")
        os.chdir(ROOT)
        for fd in [self.mounts, self.root] + [host.fd for host in self.hosts]:
            os.close(fd)
