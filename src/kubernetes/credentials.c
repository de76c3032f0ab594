// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/credentials.h"

#include <libgen.h>
#include <openssl/evp.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <yaml.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"

#define SERVICE_ACCOUNT "/var/run/secrets/kubernetes.io/serviceaccount"
#define MAX_KUBECONFIG_BYTES (8 << 20)

struct kubeconfig {
	char *directory;
	yaml_document_t document;
};

struct kubeconfigs {
	struct kubeconfig *items;
	size_t count;
};

/* A node of a kubeconfig. `node` is NULL for one that is not there. */
struct place {
	struct kubeconfig *file;
	const yaml_node_t *node;
};

static struct place place_of(struct kubeconfig *file, int index)
{
	return (struct place){ .file = file,
			       .node = yaml_document_get_node(&file->document, index) };
}

/* Returns the YAML scalar at this place, or NULL if there is none or it is empty or null. */
static const char *text_of(struct place place)
{
	const char *text = place.node && place.node->type == YAML_SCALAR_NODE
				   ? (const char *)place.node->data.scalar.value
				   : "";

	return *text && strcmp(text, "null") != 0 ? text : NULL;
}

static struct place member_of(struct place place, const char *key)
{
	if (!place.node || place.node->type != YAML_MAPPING_NODE)
		return (struct place){};
	for (const yaml_node_pair_t *pair = place.node->data.mapping.pairs.start;
	     pair < place.node->data.mapping.pairs.top; pair++)
		if (!strcmp(text_of(place_of(place.file, pair->key)) ?: "", key))
			return place_of(place.file, pair->value);
	return (struct place){};
}

/*
 * Finds the context, cluster or user of this name. As in kubectl, the first file that has it wins.
 */
static struct place find_named(const struct kubeconfigs *files, const char *list, const char *kind,
			       const char *name)
{
	for_each(file, files) {
		const yaml_node_t *node = member_of(place_of(file, 1), list).node;

		if (!name || !node || node->type != YAML_SEQUENCE_NODE)
			continue;
		for (const yaml_node_item_t *item = node->data.sequence.items.start;
		     item < node->data.sequence.items.top; item++)
			if (!strcmp(text_of(member_of(place_of(file, *item), "name")) ?: "", name))
				return member_of(place_of(file, *item), kind);
	}
	return (struct place){};
}

static int put_in_memory_file(struct credentials *credentials, const char *base64, char **path)
{
	EVP_ENCODE_CTX *decoder = memory_checked(EVP_ENCODE_CTX_new());
	unsigned char *bytes = memory_zeroed(strlen(base64) + 1);
	int fd = *list_add(&credentials->memory_files) = memfd_create("kubeconfig", MFD_CLOEXEC);
	int length = 0, rest = 0, err = 0;

	EVP_DecodeInit(decoder);
	if (EVP_DecodeUpdate(decoder, bytes, &length, (const unsigned char *)base64,
			     (int)strlen(base64)) < 0 ||
	    EVP_DecodeFinal(decoder, bytes + length, &rest) < 0)
		err = invalid("it is not base64; copy it again");
	else if (write(fd, bytes, length + rest) != length + rest)
		err = fail(last_error(), "cannot keep it in memory: %m");
	*path = string_format("/proc/self/fd/%d", fd);
	EVP_ENCODE_CTX_free(decoder);
	free(bytes);
	return err;
}

/* Sets *path from the member KEY-data, or else from the member KEY, if there is either. */
static int read_path(struct credentials *credentials, struct place parent, const char *key,
		     char **path)
{
	char data_key[64] = "";
	const char *data, *name = text_of(member_of(parent, key));
	size_t mark;
	int err = 0;

	text_append(data_key, sizeof(data_key), "%s-data", key);
	data = text_of(member_of(parent, data_key));
	mark = log_push("%s", data ? data_key : key);
	if (data) {
		err = put_in_memory_file(credentials, data, path);
	} else if (name && parent.file) {
		*path = file_path_from(parent.file->directory, name);
		err = access(*path, R_OK) ? fail(last_error(), "%s: %m", *path) : 0;
	}
	log_pop(mark);
	return err;
}

static bool needs_plugin(struct place user)
{
	static const char *const alternatives[] = { "token", "tokenFile", "client-certificate",
						    "client-certificate-data" };

	for (size_t i = 0; i < ARRAY_SIZE(alternatives); i++)
		if (text_of(member_of(user, alternatives[i])))
			return false;
	return member_of(user, "exec").node || member_of(user, "auth-provider").node;
}

static int use_current_context(struct credentials *credentials, const struct kubeconfigs *files)
{
	struct place context, cluster, user;
	const char *name = NULL, *server;

	for_each(file, files)
		name = name ?: text_of(member_of(place_of(file, 1), "current-context"));
	context = find_named(files, "contexts", "context", name);
	if (!context.node)
		return invalid(
			"there is no current context; choose one with 'kubectl config use-context'");
	cluster = find_named(files, "clusters", "cluster", text_of(member_of(context, "cluster")));
	user = find_named(files, "users", "user", text_of(member_of(context, "user")));
	server = text_of(member_of(cluster, "server"));
	if (!server)
		return invalid("the context '%.64s' has no cluster with a server", name);
	credentials->server =
		string_format("%.*s", (int)strlen(server) - text_ends_with(server, "/"), server);
	credentials->skips_verification =
		!strcasecmp(text_of(member_of(cluster, "insecure-skip-tls-verify")) ?: "", "true");
	string_set(&credentials->token, text_of(member_of(user, "token")));
	if (needs_plugin(user))
		return invalid(
			"its user logs in through a plugin, which psamp does not run; give it a token, as from 'kubectl create token', or a certificate");
	return read_path(credentials, cluster, "certificate-authority", &credentials->ca_path)
		?: read_path(credentials, user, "client-certificate", &credentials->certificate_path)
		?: read_path(credentials, user, "client-key", &credentials->key_path)
		?: read_path(credentials, user, "tokenFile", &credentials->token_path);
}

static int load(struct kubeconfigs *files, const char *path)
{
	char *text = NULL, *whole_path;
	struct kubeconfig file;
	yaml_parser_t parser;
	int err = file_read_text(path, MAX_KUBECONFIG_BYTES, &text);

	if (err)
		return err;
	yaml_parser_initialize(&parser);
	yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
	if (yaml_parser_load(&parser, &file.document)) {
		whole_path = file_path_from(NULL, path);
		file.directory = string_copy(dirname(whole_path));
		*list_add(files) = file;
		free(whole_path);
	} else {
		err = invalid("line %zu is not YAML: %s", parser.problem_mark.line + 1,
			      parser.problem);
	}
	yaml_parser_delete(&parser);
	free(text);
	return err;
}

/* `paths` is a list with colons. Of several files, those that do not exist are passed over. */
static int read_kubeconfigs(struct credentials *credentials, const char *paths)
{
	size_t mark = log_push("--kubernetes: %.128s", paths);
	struct kubeconfigs files = {};
	char *copy = string_copy(paths);
	int err = 0;

	for (char *rest = copy; !err && rest;) {
		const char *path = strsep(&rest, ":");

		if (!strchr(paths, ':') || !access(path, F_OK))
			err = load(&files, path);
	}
	err = err ?: use_current_context(credentials, &files);
	for_each(file, &files) {
		yaml_document_delete(&file->document);
		free(file->directory);
	}
	free(files.items);
	free(copy);
	log_pop(mark);
	return err;
}

static int use_service_account(struct credentials *credentials, const char *host)
{
	credentials->server = string_format(strchr(host, ':') ? "https://[%s]:%s" : "https://%s:%s",
					    host, getenv("KUBERNETES_SERVICE_PORT") ?: "443");
	credentials->token_path = string_copy(SERVICE_ACCOUNT "/token");
	credentials->ca_path = string_copy(SERVICE_ACCOUNT "/ca.crt");
	if (access(credentials->token_path, R_OK) || access(credentials->ca_path, R_OK))
		return fail(last_error(),
			    "--kubernetes: cannot read the token and ca.crt in " SERVICE_ACCOUNT
			    " (%m); give the pod a service account");
	return 0;
}

int credentials_find(struct credentials *credentials)
{
	const char *paths = getenv("KUBECONFIG"), *host = getenv("KUBERNETES_SERVICE_HOST");
	char *usual;
	int err;

	*credentials = (struct credentials){};
	if (paths && *paths)
		return read_kubeconfigs(credentials, paths);
	if (host && *host)
		return use_service_account(credentials, host);
	usual = string_format("%s/.kube/config", getenv("HOME") ?: "");
	err = access(usual, F_OK)
		      ? invalid("--kubernetes: there is no ~/.kube/config; set KUBECONFIG, or run psamp in a pod")
		      : read_kubeconfigs(credentials, usual);
	free(usual);
	return err;
}

void credentials_free(struct credentials *credentials)
{
	for_each(fd, &credentials->memory_files)
		close(*fd);
	free(credentials->memory_files.items);
	free(credentials->server);
	free(credentials->token);
	free(credentials->token_path);
	free(credentials->ca_path);
	free(credentials->certificate_path);
	free(credentials->key_path);
}
