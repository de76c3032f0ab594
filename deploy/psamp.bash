# shellcheck shell=bash
# Completion for psamp. Commands and options come from its help, so they cannot go out of date.
_psamp() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words
	if [ "$COMP_CWORD" -eq 1 ]; then
		words="$("$1" --help | awk '/^  /{ print $1 }') --help --version"
	elif [[ $word == -* ]]; then
		words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -oP '^  (-., |    )\K--\S+')
	else
		case $previous in
		-d | --direction) words="in out both" ;;
		--hook) words="tc xdp xdp-generic drop" ;;
		--format) words="text json pcap" ;;
		--profile) words="compat strict" ;;
		--section) words="frame ip ip-payload mpls mpls-payload none" ;;
		--config | --as-table | --pin-dir | --tls-*) ;;
		*) [[ ${COMP_WORDS[1]} != @(run|attach) ]] || words=$(ls /sys/class/net) ;;
		esac
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _psamp psamp
