name: Omniarch
description: Build, test and publish a multi-architecture container image.
branding: { icon: layers, color: blue }

inputs:
  image:
    description: "Where to publish, one name a line. Default: the image in omniarch.yaml, else this repository on GHCR."
  platforms:
    description: "Platforms to build, or all. Default: those in omniarch.yaml, else linux/amd64 and linux/arm64."
  tags:
    description: Tags to push besides those of the git ref.
  push:
    description: true, false, or auto, which pushes except for pull requests and merge queues.
    default: auto
  source:
    description: The project's folder.
    default: .
  script:
    description: A JavaScript or TypeScript file in that folder, which uses the library. It runs in place of `omniarch publish`.
  project:
    description: "One of the projects in omniarch.yaml. Default: all of them."
  environment:
    description: One of the environments in omniarch.yaml.
  ref-name:
    description: "The name that gives the version and the tags. Default: the git ref."
  registry:
    description: The host that the password is for, and that of the default image.
  username:
    description: The registry's user.
  password:
    description: That user's password or token.
  token:
    description: The token for GitHub's own registry. No other host gets it.
    default: ${{ github.token }}
  args:
    description: More flags of `omniarch publish`, one --flag=value a line.
  report:
    description: A file for the test report, written also when tests fail. .xml is JUnit. Embedded engine only.
  attest:
    description: "true attaches each platform's SBOM and test results, and the provenance. Default: attest in omniarch.yaml."
  sign:
    description: "true signs the image. Without sign-key it signs as this workflow, which needs the permission id-token: write."
  sign-key:
    description: A private key to sign with, from cosign or in PEM.
  sign-key-password:
    description: That key's password.
  sarif:
    description: A file for the known vulnerabilities of each platform, as SARIF.
  fix:
    description: When a pull request fails, look for a patch that passes on every platform, and show it in the summary.
    default: "false"
  skip-unchanged:
    description: Give the new tags to a project's earlier image, without a build or a test, if all that made it is the same.
    default: "false"
  command:
    description: publish, rebase, or one stage of a build on several runners, which are plan, part and merge.
    default: publish
  parts:
    description: "The repository where `part` leaves images for `merge`. Default: the image's name with -parts added."
  engine:
    description: embedded or dagger.
    default: embedded
  cache:
    description: Keep the compilers' caches and a Dockerfile's layers between runs. Embedded engine only.
    default: "true"
  setup:
    description: Install what this job needs of QEMU and the embedded engine's tools, and allow user namespaces.
    default: "true"

outputs:
  ref:
    description: name:tag@digest of the first image. Empty when nothing was pushed.
    value: ${{ steps.job.outputs.ref }}
  digest:
    description: That image's digest.
    value: ${{ steps.job.outputs.digest }}
  tags:
    description: Every tag that was pushed, one full reference a line.
    value: ${{ steps.job.outputs.tags }}
  sarif:
    description: The SARIF file. Empty when none was written.
    value: ${{ steps.job.outputs.sarif }}
  matrix:
    description: JSON for strategy.matrix, with name, project, platform, slug and runner for each platform.
    value: ${{ steps.job.outputs.matrix }}

# No `run` holds an expression: values travel through `env`, where no shell reads them as code.
# GitHub downloads every action that is named here, whatever its `if`, so there is only one.
runs:
  using: composite
  steps:
    - id: locate
      name: Name the caches
      shell: bash
      run: sh "$ACTION_PATH/ci/prepare.sh" locate >> "$GITHUB_OUTPUT"
      env:
        ACTION_PATH: ${{ github.action_path }}
        OMNIARCH_CI_SOURCE: ${{ inputs.source }}
        OMNIARCH_CI_PROJECT: ${{ inputs.project }}
        OMNIARCH_CI_ENVIRONMENT: ${{ inputs.environment }}
        OMNIARCH_CI_PLATFORMS: ${{ inputs.platforms }}

    - id: tool
      name: Restore Omniarch's own build
      if: steps.locate.outputs.build-key != ''
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.build-folder }}
        key: omniarch-build-${{ steps.locate.outputs.build-key }}

    - name: Build Omniarch
      shell: bash
      run: sh "$ACTION_PATH/ci/prepare.sh" build
      env:
        ACTION_PATH: ${{ github.action_path }}
        OMNIARCH_CI_SCRIPT: ${{ inputs.script }}

    - name: Save Omniarch's own build
      if: steps.tool.outcome == 'success' && steps.tool.outputs.cache-hit != 'true'
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.build-folder }}
        key: omniarch-build-${{ steps.locate.outputs.build-key }}

    - id: saved
      name: Restore the project's caches
      if: inputs.engine != 'dagger' && inputs.cache == 'true' && inputs.command != 'plan' && inputs.command != 'merge' && inputs.command != 'rebase'
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.saved-folder }}
        key: omniarch-${{ runner.arch }}-${{ steps.locate.outputs.job-key }}-${{ github.sha }}
        restore-keys: omniarch-${{ runner.arch }}-${{ steps.locate.outputs.job-key }}-

    - id: job
      name: Run Omniarch
      shell: bash
      run: sh "$ACTION_PATH/ci/job.sh"
      env:
        ACTION_PATH: ${{ github.action_path }}
        OMNIARCH_CI_IMAGE: ${{ inputs.image }}
        OMNIARCH_CI_PLATFORMS: ${{ inputs.platforms }}
        OMNIARCH_CI_TAGS: ${{ inputs.tags }}
        OMNIARCH_CI_SCRIPT: ${{ inputs.script }}
        OMNIARCH_CI_PUSH: ${{ inputs.push }}
        OMNIARCH_CI_SOURCE: ${{ inputs.source }}
        OMNIARCH_CI_PROJECT: ${{ inputs.project }}
        OMNIARCH_CI_ENVIRONMENT: ${{ inputs.environment }}
        OMNIARCH_CI_REF_NAME: ${{ inputs.ref-name }}
        OMNIARCH_CI_REGISTRY: ${{ inputs.registry }}
        OMNIARCH_CI_USERNAME: ${{ inputs.username }}
        OMNIARCH_CI_PASSWORD: ${{ inputs.password }}
        OMNIARCH_CI_TOKEN: ${{ inputs.token }}
        OMNIARCH_CI_ARGS: ${{ inputs.args }}
        OMNIARCH_CI_REPORT: ${{ inputs.report }}
        OMNIARCH_CI_ATTEST: ${{ inputs.attest }}
        OMNIARCH_CI_SIGN: ${{ inputs.sign }}
        OMNIARCH_CI_SIGN_KEY: ${{ inputs.sign-key }}
        OMNIARCH_CI_SIGN_KEY_PASSWORD: ${{ inputs.sign-key-password }}
        OMNIARCH_CI_SARIF: ${{ inputs.sarif }}
        OMNIARCH_CI_FIX: ${{ inputs.fix }}
        OMNIARCH_CI_SKIP_UNCHANGED: ${{ inputs.skip-unchanged }}
        OMNIARCH_CI_COMMAND: ${{ inputs.command }}
        OMNIARCH_CI_PARTS: ${{ inputs.parts }}
        OMNIARCH_CI_ENGINE: ${{ inputs.engine }}
        OMNIARCH_CI_SETUP: ${{ inputs.setup }}
        OMNIARCH_CI_SAVED_CACHE: ${{ steps.saved.outcome == 'success' && steps.locate.outputs.saved-folder || '' }}

    # Also after a failed test, since the next run will compile much the same.
    - name: Save the project's caches
      if: ${{ !cancelled() && steps.saved.outcome == 'success' && steps.saved.outputs.cache-hit != 'true' }}
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.saved-folder }}
        key: omniarch-${{ runner.arch }}-${{ steps.locate.outputs.job-key }}-${{ github.sha }}
