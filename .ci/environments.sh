# shellcheck shell=bash
# Sourced by the scripts in this folder. It gives them `environment`, and a folder `work` that is removed at the end.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Python is started hundreds of times, so it must keep its bytecode.
unset PYTHONDONTWRITEBYTECODE

if ! command -v uv >/dev/null; then
    python3 -m pip install --quiet --disable-pip-version-check --root-user-action ignore --target "$work/uv" uv
    export PATH="$work/uv/bin:$PATH"
fi

# environment FOLDER PYTHON_VERSION ARGUMENTS...: make a virtual environment, and give ARGUMENTS to pip install.
# Python comes from conda-forge if micromamba is installed. Otherwise uv finds or downloads it.
environment() {
    local folder=$1 python=$2
    shift 2
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$folder-python" -c conda-forge "python=$python" >/dev/null
        python=$folder-python/bin/python
    fi
    uv venv --quiet --python "$python" "$folder"
    uv pip install --quiet --python "$folder" "$@"
}
