// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/directory.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"

void directory_list(int parent, const char *path, struct strings *names)
{
	struct dirent **entries = NULL;
	int count = scandirat(parent, path, &entries, NULL, alphasort);

	for (int i = 0; i < count; i++) {
		if (strcmp(entries[i]->d_name, ".") != 0 && strcmp(entries[i]->d_name, "..") != 0)
			strings_add(names, entries[i]->d_name);
		free(entries[i]);
	}
	free(entries);
}

int directory_make(const char *path)
{
	char *copy = string_copy(path);
	int err = 0;

	for (char *slash = copy; !err && slash;) {
		slash = *slash ? strchr(slash + 1, '/') : NULL;
		if (slash)
			*slash = '\0';
		if (mkdir(copy, 0700) && errno != EEXIST)
			err = last_error();
		if (slash)
			*slash = '/';
	}
	free(copy);
	return err;
}
