# TODO: replace <owner> with the account that hosts Omniarch.
# Builds and tests every platform. The default branch and version tags are also published.
# The runner has to be privileged, as those of GitLab.com are.
omniarch:
  image: docker.io/library/node:22-bookworm
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
    - if: $CI_COMMIT_TAG =~ /^(v|[0-9])/
  variables:
    OMNIARCH_CACHE_DIR: .omniarch-cache
    OMNIARCH_CI_SAVED_CACHE: .omniarch-cache/saved
    OMNIARCH_CI_ATTEST: "true"
    OMNIARCH_CI_REPORT: omniarch-junit.xml
  cache:
    key: $CI_JOB_NAME_SLUG
    paths: [.omniarch-cache/saved, .omniarch-cache/ci]
    when: always
  script:
    - tool=$(mktemp -d) && git init -q "$tool"
    - git -C "$tool" fetch -q --depth=1 "https://github.com/<owner>/omniarch" main
    - git -C "$tool" checkout -q FETCH_HEAD
    - sh "$tool/ci/job.sh"
  artifacts:
    when: always
    paths: [omniarch-summary.md]
    reports:
      dotenv: omniarch.env
      junit: omniarch-junit.xml
