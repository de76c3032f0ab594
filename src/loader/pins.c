// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/pins.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/log.h"
#include "base/text.h"
#include "loader/bpffs.h"

#define DIRECTORY_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

/*
 * These are all the names in an instance's directory, in the order in which pins_clear() removes
 * them. The manifest goes before the maps, so that a kill never leaves a manifest without its maps.
 */
static const char *const own_names[] = { "links",   "moves", "pending",	 "manifest", "counters",
					 "ordered", "own",   "ring",	 "ledger",   "local",
					 "drops",   "host",  "as_table", "exporter" };

static bool is_own_name(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(own_names); i++)
		if (!strcmp(name, own_names[i]))
			return true;
	return false;
}

bool pins_are_hidden(const struct pins *pins)
{
	struct stat held, named;

	return pins_in_use(pins) && !fstat(pins->directory, &held) && held.st_nlink &&
	       (stat(pins->path, &named) || held.st_dev != named.st_dev ||
		held.st_ino != named.st_ino);
}

/*
 * Returns the path of a pin, because bpf() takes no directory descriptor. If a mount hides the
 * directory, a path through /proc/self/fd still reaches it.
 */
static const char *path_of(const struct pins *pins, const char *name, char path[PATH_MAX])
{
	if (pins_are_hidden(pins))
		snprintf(path, PATH_MAX, "/proc/self/fd/%d/%s", pins->directory, name);
	else
		snprintf(path, PATH_MAX, "%s/%s", pins->path, name);
	return path;
}

char *pins_describe_others(const char *pin_dir, const char *name)
{
	char *netns = bpffs_holds(pin_dir) ? NULL : bpffs_hidden_by_netns(), names[1024] = "";
	struct strings entries = {};

	if (netns) {
		free(netns);
		return string_copy(
			"'ip netns exec' hides the host's bpffs, so use 'nsenter --net=/run/netns/NAME' in its place");
	}
	directory_list(AT_FDCWD, pin_dir, &entries);
	for_each(entry, &entries) {
		char *manifest = string_format("%s/%s/manifest", pin_dir, *entry);

		if (strcmp(*entry, name) != 0 && !access(manifest, F_OK))
			text_append(names, sizeof(names), "%s'%s'", *names ? ", " : "", *entry);
		free(manifest);
	}
	strings_free(&entries);
	return *names ? string_format("--name chooses among those that there are: %s", names)
		      : NULL;
}

/*
 * Opens and locks the directory. It also returns -ENOENT if another process removed the directory
 * while this one waited for the lock.
 */
static int open_locked(struct pins *pins, bool create)
{
	int err = create ? directory_make(pins->path) : 0;
	struct stat status;

	if (err)
		return err;
	pins->directory = open(pins->path, DIRECTORY_FLAGS);
	if (pins->directory < 0)
		return last_error();
	if (pins_lock(pins, true) && !fstat(pins->directory, &status) && status.st_nlink)
		return 0;
	close(pins->directory);
	pins->directory = -1;
	return -ENOENT;
}

int pins_open(struct pins *pins, const char *pin_dir, const char *name, enum pins_mode mode)
{
	int err = 0, attempts = mode == PINS_EXISTING ? 1 : 100;

	*pins = PINS_CLOSED;
	pins->path = string_format("%s/%s", pin_dir, name);
	if (!bpffs_holds(pins->path)) {
		if (mode != PINS_CREATE_AND_MOUNT)
			return mode == PINS_CREATE ? 0 : -ENOENT;
		err = bpffs_mount_for(pin_dir);
	}
	if (err)
		return err;
	do
		err = open_locked(pins, mode != PINS_EXISTING);
	while (err == -ENOENT && --attempts);
	if (!err || (err == -ENOENT && mode == PINS_EXISTING))
		return err;
	return fail(err, "cannot open %s (%s); %s", pins->path, strerror(-err),
		    err == -EACCES
			    ? "run this as root (sudo)"
			    : "choose a --pin-dir that is writable and has no dot in its name");
}

void pins_close(struct pins *pins)
{
	if (pins->exporter >= 0)
		close(pins->exporter);
	if (pins->directory >= 0)
		close(pins->directory);
	free(pins->path);
	*pins = PINS_CLOSED;
}

bool pins_lock(const struct pins *pins, bool wait)
{
	return !pins_in_use(pins) || !flock(pins->directory, LOCK_EX | (wait ? 0 : LOCK_NB));
}

void pins_unlock(const struct pins *pins)
{
	if (pins_in_use(pins))
		flock(pins->directory, LOCK_UN);
}

int pins_put(const struct pins *pins, const char *name, int fd)
{
	char pending[PATH_MAX];

	if (!pins_in_use(pins))
		return 0;
	path_of(pins, "pending", pending);
	pins_drop(pins, "pending");
	if (bpf_obj_pin(fd, pending) || renameat(pins->directory, "pending", pins->directory, name))
		return fail(last_error(), "cannot pin %s/%s: %m", pins->path, name);
	return 0;
}

int pins_add_link(const struct pins *pins, const char *name, int fd)
{
	char path[PATH_MAX];
	int err;

	err = bpf_obj_pin(fd, path_of(pins, name, path));
	if (err) {
		pins_make_folder(pins, "links");
		pins_drop_link(pins, name);
		err = bpf_obj_pin(fd, path);
	}
	return err ? fail(err, "cannot pin %s: %s", path, strerror(-err)) : 0;
}

int pins_get(const struct pins *pins, const char *name)
{
	char path[PATH_MAX];

	if (!pins_in_use(pins))
		return -ENOENT;
	return bpf_obj_get(path_of(pins, name, path));
}

void pins_drop(const struct pins *pins, const char *name)
{
	if (pins_in_use(pins) && unlinkat(pins->directory, name, 0))
		unlinkat(pins->directory, name, AT_REMOVEDIR);
}

void pins_make_folder(const struct pins *pins, const char *name)
{
	if (pins_in_use(pins))
		mkdirat(pins->directory, name, 0700);
}

void pins_drop_folder(const struct pins *pins, const char *name)
{
	struct strings entries = {};
	char path[PATH_MAX];

	if (pins_in_use(pins))
		directory_list(pins->directory, name, &entries);
	for_each(entry, &entries) {
		snprintf(path, sizeof(path), "%s/%s", name, *entry);
		pins_drop(pins, path);
	}
	strings_free(&entries);
	pins_drop(pins, name);
}

/* Removing the pin alone would detach the link only later, so this detaches it explicitly. */
void pins_drop_link(const struct pins *pins, const char *name)
{
	int fd = pins_get(pins, name);

	if (fd >= 0) {
		bpf_link_detach(fd);
		close(fd);
	}
	pins_drop(pins, name);
}

void pins_list_links(const struct pins *pins, const char *prefix, struct strings *names)
{
	struct strings entries = {};

	if (pins_in_use(pins))
		directory_list(pins->directory, "links", &entries);
	for_each(entry, &entries)
		if (!strncmp(*entry, prefix, strlen(prefix)))
			*list_add(names) = string_format("links/%s", *entry);
	strings_free(&entries);
}

uint64_t pins_inode(const struct pins *pins, const char *name)
{
	struct stat status;

	return pins_in_use(pins) && !fstatat(pins->directory, name, &status, 0) ? status.st_ino : 0;
}

int pins_clear(struct pins *pins)
{
	struct strings names = {};
	int err = 0;

	if (!pins_in_use(pins))
		return 0;
	if (!pins_inode(pins, "manifest"))
		directory_list(pins->directory, ".", &names);
	for_each(name, &names)
		if (!err && !is_own_name(*name))
			err = fail(
				-ENOTEMPTY,
				"%s holds '%s', so it is not psamp's; choose another --name or --pin-dir",
				pins->path, *name);
	strings_free(&names);
	if (!err)
		pins_list_links(pins, "", &names);
	for (size_t i = 0; !err && i < names.count; i++)
		pins_drop_link(pins, names.items[i]);
	if (!err)
		pins_drop_folder(pins, "moves");
	for (size_t i = 0; !err && i < ARRAY_SIZE(own_names); i++)
		pins_drop(pins, own_names[i]);
	/* exporter/ has been removed, so the next exporter lock has to open the new directory. */
	if (!err && pins->exporter >= 0) {
		close(pins->exporter);
		pins->exporter = -1;
	}
	strings_free(&names);
	return err;
}

void pins_remove_directory(struct pins *pins)
{
	char *parent;

	if (!pins_in_use(pins) || pins_are_hidden(pins) || rmdir(pins->path))
		return;
	/* This fails, as it should, if the parent holds another instance or is a mount point. */
	parent = string_copy(pins->path);
	rmdir(dirname(parent));
	free(parent);
}
