//! Handing a request on, to a signer that is offline or to a ceremony.

use std::path::Path;

use hubkey_sdk::core::{Claim, Statement};
use hubkey_sdk::owner::threshold::Proposal;
use hubkey_sdk::owner::{Action, Plan, Request, files};
use serde_json::json;

use super::Session;
use crate::failure::Result;
use crate::signing::{Signing, ceremony, keys};
use crate::ui::output::{Page, shell_word};

impl Session<'_> {
    /// Writes the request file, or starts the ceremony. Only a ceremony takes `claims` along.
    pub fn defer(&self, signing: &Signing, request: Request, claims: Vec<Claim>) -> Result {
        let (context, plan) = (self.signer.context, self.signer.plan(&request)?);
        match (&signing.request, &signing.ceremony) {
            (Some(path), _) => {
                files::create(path, request.to_json()?.as_bytes())?;
                self.note_request(&request, &plan)?;
                self.print_request(&request, &plan, path)
            }
            (None, Some(folder)) => {
                let (boxed, signers) = (Box::new(request.clone()), signing.signers.clone());
                ceremony::start(
                    context,
                    folder,
                    Proposal::Sign { request: boxed, signers, claims },
                )?;
                self.note_request(&request, &plan)?;
                ceremony::commit(context, folder)
            }
            (None, None) => unreachable!("only a deferred signing is handed on"),
        }
    }

    /// Notes where the signed bundle is to go. A claim that is never signed moves nothing.
    fn note_request(&self, request: &Request, plan: &Plan) -> Result {
        let key = plan.drafts().iter().find_map(|draft| match draft.statement() {
            Statement::Delegation(grant) => Some(grant.key),
            _ => None,
        });
        self.remember_peers()?;
        self.signer.update(|settings| {
            let is_recovery = matches!(request.action(), Action::Recover { .. });
            if is_recovery {
                settings.forget_server();
            }
            let Some(key) = key else { return };
            let is_move = matches!(request.action(), Action::Claim { .. });
            if !is_move || settings.connection.server.is_none() {
                settings.remember_server(self.lasting_connection(), self.known());
                settings.awaits_recovery = is_recovery;
            }
            if is_move || is_recovery {
                settings.note_offer(key, self.lasting_connection());
            }
        })?;
        self.signer.keep()
    }

    fn print_request(&self, request: &Request, plan: &Plan, path: &Path) -> Result {
        let name = shell_word(path.display());
        let mut page = Page::default();
        page.field("Request", path.display());
        let drafts =
            plan.drafts().iter().map(|draft| crate::ui::describe::statement(draft.statement()));
        page.section("The signer should see the same, but for the dates and serials:", drafts);
        let sign = if keys::has_share(&self.signer.profile) {
            format!("hubkey threshold sign DIR --request {name} --signers NAMES")
        } else {
            format!("hubkey sign-request {name} --out BUNDLE    # where the key is")
        };
        let steps = [sign, "hubkey apply BUNDLE    # back here".to_owned()];
        page.section("Next:", steps);
        let drafts: Vec<_> = plan
            .drafts()
            .iter()
            .map(|draft| crate::ui::json::statement(draft.statement()))
            .collect();
        let (did, path) = (request.signer().to_string(), path.to_string_lossy());
        self.signer.context.print(&page, json!({"did": did, "request": path, "drafts": drafts}))
    }
}
