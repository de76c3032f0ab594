// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/exporter_lock.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <zlib.h>

#include "base/log.h"
#include "config/yaml.h"
#include "transport/url.h"

#define STOP_TIMEOUT_MS 15000
/* The kernel takes tens of milliseconds to release each link that a killed process held. */
#define KILL_TIMEOUT_MS (10 * 60 * 1000)

/*
 * Returns the descriptor of exporter/, which is opened only once. Closing any descriptor of a file
 * releases all the record locks that the process holds on it.
 */
static int exporter_directory(struct pins *pins)
{
	if (pins->exporter < 0)
		pins->exporter =
			openat(pins->directory, "exporter", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return pins->exporter;
}

/* F_GETLK returns the holder's process id and the length of its lock, which is the fingerprint. */
bool exporter_lock_find(struct pins *pins, struct exporter_lock *lock)
{
	struct flock holder = { .l_type = F_WRLCK };

	if (!pins_in_use(pins) || fcntl(exporter_directory(pins), F_GETLK, &holder) ||
	    holder.l_type == F_UNLCK)
		return false;
	*lock = (struct exporter_lock){ .pid = holder.l_pid, .fingerprint = holder.l_len };
	return true;
}

int exporter_lock_take(struct pins *pins, uint64_t fingerprint)
{
	struct flock lock = { .l_type = F_RDLCK, .l_len = (off_t)fingerprint };
	struct flock rest = { .l_type = F_UNLCK, .l_start = (off_t)fingerprint };

	if (!pins_in_use(pins))
		return 0;
	mkdirat(pins->directory, "exporter", 0700);
	if (fcntl(exporter_directory(pins), F_SETLK, &lock) ||
	    fcntl(pins->exporter, F_SETLK, &rest))
		return fail(last_error(), "cannot lock %s/exporter: %m", pins->path);
	return 0;
}

static bool signal_and_wait(int pidfd, int signal)
{
	if (syscall(SYS_pidfd_send_signal, pidfd, SIGCONT, NULL, 0) ||
	    syscall(SYS_pidfd_send_signal, pidfd, signal, NULL, 0))
		return errno == ESRCH;
	return poll(&(struct pollfd){ .fd = pidfd, .events = POLLIN }, 1,
		    signal == SIGKILL ? KILL_TIMEOUT_MS : STOP_TIMEOUT_MS) > 0;
}

int exporter_lock_stop_holder(struct pins *pins)
{
	struct exporter_lock lock, still;
	bool stopped;
	int pidfd;

	if (!exporter_lock_find(pins, &lock))
		return 0;
	pidfd = lock.pid ? (int)syscall(SYS_pidfd_open, lock.pid, 0) : -1;
	/*
	 * The process id may have been reused. The pidfd is certain to refer to the exporter only
	 * if the same id still holds the lock after pidfd_open().
	 */
	stopped = !exporter_lock_find(pins, &still) ||
		  (pidfd >= 0 && still.pid == lock.pid &&
		   (signal_and_wait(pidfd, SIGTERM) || signal_and_wait(pidfd, SIGKILL)));
	if (pidfd >= 0)
		close(pidfd);
	if (!stopped)
		return fail(
			-EPERM,
			"cannot stop the exporter of %s, which is another user's or in another container; stop it there",
			pins->path);
	return 0;
}

/* Raise this number when `psamp attach` has to replace the exporters of earlier releases. */
#define EXPORTER_GENERATION 1

uint64_t exporter_fingerprint(const struct config *config)
{
	char *text = config_text(config, SCOPE_EXPORT);
	uLong crc = crc32_z(EXPORTER_GENERATION, (const Bytef *)text, strlen(text));

	for_each(url, &config->export)
		if (url_path(*url) && *url_path(*url) != '/')
			crc = crc32_z(crc, (const Bytef *)config->directory,
				      strlen(config->directory));
	free(text);
	return EXPORTER_IN_FOREGROUND + 1 + crc;
}
