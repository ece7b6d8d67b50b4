SELECT tgrelid FROM pg_trigger WHERE tgfoid = to_regproc({{literal (.Log.Qualify "bridge_note")}})
